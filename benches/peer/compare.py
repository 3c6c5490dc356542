"""Times mixpot and the finite element peer back to back, each on one thread and to an error of 1e-9.

    pip install -r benches/peer/requirements.txt
    python benches/peer/compare.py
"""

import argparse
import json
import math
import subprocess
import sys
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TARGET = 1e-9


def velocities(result: dict[str, Any]) -> list[float]:
    return [component for probe in result["probes"] for component in probe["velocity"]]


def measure(command: list[str], truth: list[float]) -> tuple[float, float]:
    """The seconds that a solver reports, and its relative error at the probes."""
    result = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    return result["seconds"], math.dist(velocities(result), truth) / math.hypot(*truth)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=15, help="runs of each solver; the fastest counts")
    parser.add_argument("--mixpot", default="", help="the command to time (default: build it)")
    arguments = parser.parse_args()
    if not arguments.mixpot:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    mixpot = arguments.mixpot or str(ROOT / "target" / "release" / "mixpot")
    print("| case | peer, ms | tuned, ms | gain | tolerance alone, ms | gain | errors |\n" + "|---" * 7 + "|")
    worst = 0.0
    for name, flags in json.loads((HERE / "settings.json").read_text()).items():
        case = HERE.parent / "cases" / f"{name}.toml"
        truth = velocities(json.loads(case.with_suffix(".json").read_text()))
        run = [mixpot, "run", str(case), "--json", "--threads", "1"]
        commands = [
            [sys.executable, str(HERE / "fem.py"), str(case), *flags["peer"].split()],
            [*run, *flags["mixpot"].split()],
            [*run, "--tolerance", str(TARGET)],
        ]
        rounds = [[measure(command, truth) for command in commands] for _ in range(arguments.repeats)]
        (peer, tuned, alone), errors = zip(*map(min, zip(*rounds)))
        worst = max(worst, *errors)
        cells = [f"{1e3 * peer:.0f}", f"{1e3 * tuned:.1f}", f"{peer / tuned:.1f}", f"{1e3 * alone:.1f}"]
        cells += [f"{peer / alone:.1f}", ", ".join(f"{error:.0e}" for error in errors)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    if worst > TARGET:
        print(f"A solver missed {TARGET}, so its time does not count: retune settings.json.", file=sys.stderr)
    return int(worst > TARGET)


if __name__ == "__main__":
    sys.exit(main())
