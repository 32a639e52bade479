"""Turns measurements into Markdown and a list of failures."""

import os
import platform
import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path

from bench.floors import FLOORS, Measurements, Verdict
from bench.measurement import Measurement
from bench.process import MIB, BenchmarkError
from bench.workload import Workload

Results = Mapping[Workload, Measurements]


def render(suite: str, results: Results, versions: list[str]) -> str:
    blocks = [f"Measured on {date_and_hardware()}, with {', '.join(versions)}."]
    header = ["Tool", "Job", "Runs", "Seconds", "Solve", "Passes", "Peak MiB", "Checked error"]
    for workload, measurements in results.items():
        graph = workload.graph
        blocks.append(f"### `{workload.name}`: {graph.pages:,} pages, {graph.links:,} links")
        blocks.append(table(header, map(_row, measurements.values())))
    floor_rows = (
        [floor.title, *(_cell(floor.judge(w, runs)) for w, runs in results.items())]
        for floor in FLOORS[suite]
    )
    blocks += ["### Floors", table(["", *(f"`{w.name}`" for w in results)], floor_rows)]
    return "\n\n".join(blocks)


def failures(suite: str, results: Results) -> list[str]:
    found = []
    for workload, measurements in results.items():
        for case, measurement in measurements.items():
            found += [f"{workload.name}: {case}: {problem}" for problem in measurement.problems]
        for floor in FLOORS[suite]:
            verdict = floor.judge(workload, measurements)
            if verdict is not None and not verdict.met:
                found.append(f"{workload.name}: {floor.title}: {_cell(verdict)}")
    return found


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


def _cell(verdict: Verdict | None) -> str:
    if verdict is None:
        return "no floor"
    return f"{verdict.measured} (floor: {verdict.floor}), {'met' if verdict.met else '**missed**'}"


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
