"""Turns measurements into Markdown and a list of failures."""

import os
import platform
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from bench.floors import FLOORS, Measurements, Verdict
from bench.measurement import Measurement
from bench.process import MIB, BenchmarkError
from bench.workload import Workload

FLOOR_HEADER = ["", "Measured", "Floor", ""]


def render(suite: str, workload: Workload, measurements: Measurements, versions: list[str]) -> str:
    header = ["Tool", "Job", "Runs", "Seconds", "Solve", "Passes", "Peak MiB", "Checked error"]
    graph = workload.graph
    blocks = [
        f"### `{workload.name}`: {graph.pages:,} pages, {graph.links:,} links",
        f"Measured on {date_and_hardware()}, with {', '.join(versions)}.",
        table(header, map(_row, measurements.values())),
    ]
    verdicts = _verdicts(suite, workload, measurements).items()
    rows = [floor_row(title, v.measured, v.floor, v.met) for title, v in verdicts]
    return "\n\n".join(blocks + ([table(FLOOR_HEADER, rows)] if rows else []))


def failures(suite: str, workload: Workload, measurements: Measurements) -> list[str]:
    found = [
        f"{case}: {problem}" for case, runs in measurements.items() for problem in runs.problems
    ]
    for title, verdict in _verdicts(suite, workload, measurements).items():
        if not verdict.met:
            found.append(f"{title}: {verdict.measured} (floor: {verdict.floor})")
    return [f"{workload.name}: {failure}" for failure in found]


def floor_row(title: str, figure: str, floor: str, is_met: bool) -> list[str]:
    return [title, figure, floor, "met" if is_met else "**missed**"]


def _verdicts(suite: str, workload: Workload, measurements: Measurements) -> dict[str, Verdict]:
    judged = ((floor.title, floor.judge(workload, measurements)) for floor in FLOORS[suite])
    return {title: verdict for title, verdict in judged if verdict is not None}


def around_results(docs: Path, name: str) -> tuple[str, str]:
    """The text of `docs` up to and from the markers of the block called `name`."""
    begin, end = f"<!-- {name}:begin -->", f"<!-- {name}:end -->"
    before, _, rest = docs.read_text(encoding="utf-8").partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise BenchmarkError(f"{docs} needs the line {begin} and, after it, {end}")
    return before + begin, end + after


def replace_results(docs: Path, markdown: str, name: str) -> None:
    before, after = around_results(docs, name)
    docs.write_text(f"{before}\n\n{markdown}\n\n{after}", encoding="utf-8")


def date_and_hardware() -> str:
    cpu_info = Path("/proc/cpuinfo").read_text(encoding="utf-8")
    model = re.search(r"^model name\s*: (.+)$", cpu_info, re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return (
        f"{datetime.now(UTC).date()} on {model[1] if model else platform.machine()} "
        f"({len(os.sched_getaffinity(0))} CPUs, "
        f"{memory / (1 << 30):.0f} GiB, {platform.system()})"
    )


def _row(measurement: Measurement) -> list[str]:
    bound, solve = measurement.error_bound, measurement.solve_seconds
    check = measurement.runs[0].other_check if bound is None else f"{bound:.1e}"
    return [
        measurement.case.tool,
        measurement.case.job,
        str(len(measurement.runs)),
        f"{measurement.seconds:.2f}",
        "" if solve is None else f"{solve:.2f}",
        str(measurement.passes or ""),
        f"{measurement.peak_bytes / MIB:,.0f}",
        "; ".join([check, *(f"**{problem}**" for problem in measurement.problems)]),
    ]


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
