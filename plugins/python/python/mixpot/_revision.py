"""What tells this build from others, since a stored study sees only Python's executable."""

import zlib

from . import _native


def native_revision() -> str:
    """Return a checksum of the compiled library."""
    with open(_native.__file__, "rb") as library:
        return str(zlib.crc32(library.read()))
