"""The command `mixpot`."""

import signal
import sys

from ._native import command
from ._revision import native_revision


def main() -> int:
    """Run the command on this process's arguments, and return its exit status."""
    # The command saves a checkpoint at Ctrl-C only if nobody else handles the signal.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    arguments = sys.argv[1:]
    return command(["mixpot", *arguments], native_revision() if "study" in arguments else "")


if __name__ == "__main__":
    sys.exit(main())
