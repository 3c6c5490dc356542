"""Times mixpot back to back with the finite element peer, and with an earlier release. All run on one thread.

    pip install -r benches/peer/requirements.txt
    python benches/peer/compare.py [CASE ...] [--release PATH]

The first table has one symmetric wall, solved to 1e-9. The second has several walls or no symmetry, and gives mixpot
the loosest tolerance that reaches the peer's error without a warning, unless its entry names one. The third needs
--release.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TARGET = 1e-9
# Tried in turn, from the loosest.
TOLERANCES = [f"{digit}e-{power}" for power in range(3, 13) for digit in (5, 2, 1)]
# A solver is not repeated once it has had so many seconds.
PATIENCE = 10.0


class Run(NamedTuple):
    seconds: float  # as the solver reports them, without its start-up
    error: float  # of the velocity at the probes, relative, in l2
    megabytes: float  # the peak resident memory of the process
    warnings: list[str]


class Rival(NamedTuple):
    """A case for the third table, and the case on which the release is timed for it."""

    tolerance: str
    release_case: str


RIVALS = {
    "swarm": Rival("1e-6", "swarm"),
    "close-pair": Rival("1e-6", "close-pair"),
    "thin-ellipse": Rival("1e-6", "close-pair"),  # the first release does not finish it
    "three-spheres": Rival("1e-5", "three-spheres"),
}


def case_file(name: str) -> Path:
    return HERE.parent / "cases" / f"{name}.toml"


def velocities(result: dict[str, Any]) -> list[float]:
    return [component for probe in result["probes"] for component in probe["velocity"]]


class Job(NamedTuple):
    case: str
    command: list[str]

    def run(self) -> Run:
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
            process = subprocess.Popen(self.command, stdout=output, stderr=messages)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            messages.seek(0)
            if process.returncode:
                sys.exit(f"{' '.join(self.command)} failed:\n{messages.read()}")
            result = json.load(output)
        truth = velocities(json.loads(case_file(self.case).with_suffix(".json").read_text()))
        error = math.dist(velocities(result), truth) / math.hypot(*truth)
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Run(result["seconds"], error, 1e-6 * peak_bytes, result.get("warnings", []))


def mixpot_job(program: str, case: str, *flags: str) -> Job:
    return Job(case, [program, "run", str(case_file(case)), "--json", "--threads", "1", *flags])


def peer_job(script: str, case: str, flags: str) -> Job:
    return Job(case, [sys.executable, "-B", str(HERE / script), str(case_file(case)), *flags.split()])


def fastest(jobs: list[Job], repeats: int) -> list[Run]:
    """The fastest run of each job. They take turns, so that a busy moment slows all alike."""
    runs: list[list[Run]] = [[] for _ in jobs]
    for _ in range(repeats):
        for job, own in zip(jobs, runs):
            if sum(run.seconds for run in own) < PATIENCE:
                own.append(job.run())
    return [min(own) for own in runs]


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def chosen(table: dict[str, Any], arguments: argparse.Namespace, *headings: str) -> dict[str, Any]:
    """The cases of a table that were asked for. Prints its headings if there are any."""
    cases = {name: entry for name, entry in table.items() if name in arguments.cases or not arguments.cases}
    if cases:
        print()
        print_row("case", *headings)
        print("|---" * (len(headings) + 1) + "|")
    return cases


def one_wall(arguments: argparse.Namespace) -> Iterator[str]:
    """Like the other tables, it prints its rows and yields the reasons why a time does not count."""
    table = json.loads((HERE / "settings.json").read_text())
    headings = ["peer, ms", "tuned, ms", "gain", "tolerance alone, ms", "gain", "errors"]
    headings += ["release, tuned, ms", "release, alone, ms"] if arguments.release else []
    for name, flags in chosen(table, arguments, *headings).items():
        jobs = [peer_job("fem.py", name, flags["peer"])]
        for program in filter(None, [arguments.mixpot, arguments.release]):
            jobs.append(mixpot_job(program, name, *flags["mixpot"].split()))
            jobs.append(mixpot_job(program, name, "--tolerance", str(TARGET)))
        peer, tuned, alone, *released = fastest(jobs, arguments.repeats)
        cells = [f"{1e3 * peer.seconds:.0f}"]
        for run in (tuned, alone):
            cells += [f"{1e3 * run.seconds:.1f}", f"{peer.seconds / run.seconds:.1f}"]
        errors = ", ".join(f"{run.error:.0e}" for run in (peer, tuned, alone))
        print_row(name, *cells, errors, *(f"{1e3 * run.seconds:.1f}" for run in released))
        if max(peer.error, tuned.error, alone.error) > TARGET:
            yield f"{name}: a solver missed {TARGET}; retune settings.json"
        yield from (f"{name}: {warning}" for warning in alone.warnings)


def loosest_tolerance(program: str, case: str, error: float) -> str | None:
    for tolerance in TOLERANCES:
        run = mixpot_job(program, case, "--tolerance", tolerance).run()
        if run.error <= error and not run.warnings:
            return tolerance
    return None


def irregular(arguments: argparse.Namespace) -> Iterator[str]:
    table = json.loads((HERE / "settings-general.json").read_text())
    headings = ["peer, ms", "its error", "tolerance", "mixpot, ms", "its error", "gain"]
    for name, entry in chosen(table, arguments, *headings).items():
        rival = peer_job(entry["peer"], entry.get("peer_case", name), entry["flags"])
        tolerance = entry.get("tolerance") or loosest_tolerance(arguments.mixpot, name, rival.run().error)
        if tolerance is None:
            yield f"{name}: no tolerance reaches the peer's error"
            continue
        peer, own = fastest([rival, mixpot_job(arguments.mixpot, name, "--tolerance", tolerance)], arguments.repeats)
        print_row(name, f"{1e3 * peer.seconds:.0f}", f"{peer.error:.1e}", tolerance,
                  f"{1e3 * own.seconds:.1f}", f"{own.error:.1e}", f"{peer.seconds / own.seconds:.2g}")
        if peer.error > entry["target"]:
            yield f"{name}: the peer missed {entry['target']}; retune settings-general.json"
        yield from (f"{name}: {warning}" for warning in own.warnings)


def against_release(arguments: argparse.Namespace) -> Iterator[str]:
    headings = ["tolerance", "release, s", "MB", "now, s", "MB", "error", "gain"]
    released: dict[Rival, Run] = {}
    for name, rival in chosen(RIVALS, arguments, *headings).items():
        flags = ["--tolerance", rival.tolerance]
        if rival not in released:
            [released[rival]] = fastest([mixpot_job(arguments.release, rival.release_case, *flags)], arguments.repeats)
        old = released[rival]
        [new] = fastest([mixpot_job(arguments.mixpot, name, *flags)], arguments.repeats)
        label = name if name == rival.release_case else f"{name}, against {rival.release_case}"
        print_row(label, rival.tolerance, f"{old.seconds:.1f}", f"{old.megabytes:.0f}", f"{new.seconds:.2f}",
                  f"{new.megabytes:.0f}", f"{new.error:.0e}", f"{old.seconds / new.seconds:.0f}")
        yield from (f"{name}: {warning}" for warning in new.warnings)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", help="the cases to time (default: all)")
    parser.add_argument("--repeats", type=int, default=15, help="the most runs of each solver; the fastest counts")
    parser.add_argument("--mixpot", default="", help="the command to time (default: build it)")
    parser.add_argument("--release", default="", help="the command of an earlier release, to time as well")
    arguments = parser.parse_args()
    tables = [json.loads((HERE / name).read_text()) for name in ("settings.json", "settings-general.json")]
    known = [name for table in [*tables, RIVALS if arguments.release else {}] for name in table]
    if not set(arguments.cases) <= set(known) or arguments.repeats < 1:
        parser.error(f"give one repeat or more, and cases among {', '.join(known)}; --release adds more")
    if not arguments.mixpot:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
        arguments.mixpot = str(ROOT / "target" / "release" / "mixpot")
    faults = [*one_wall(arguments), *irregular(arguments), *(against_release(arguments) if arguments.release else [])]
    for fault in faults:
        print(f"A time does not count. {fault}", file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
