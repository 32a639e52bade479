"""Turns measurements into Markdown and a list of failures."""

import os
import platform
import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path

from bench import streaming
from bench.floors import FLOORS, Measurements, Verdict
from bench.measurement import SLOW_SECONDS, Measurement
from bench.process import MIB, BenchmarkError
from bench.workload import DAMPING, TOLERANCE, Workload

BEGIN = "<!-- results:begin -->"
END = "<!-- results:end -->"

LEGEND = f"""\
Damping is {DAMPING} and the tolerance is {TOLERANCE:g}. Times are medians, and a case that takes
over {SLOW_SECONDS} s runs once. "Seconds" is the whole process (for GAP, with loading and its
verifier); "Solve" is the tool's own figure. Memory and error are the worst of the runs. A bare
error is a bound on the L1 error of the whole vector, computed by the benchmark script.
The disk-streaming schemes run {streaming.ITERATIONS} iterations under
`--memory {streaming.MEMORY_MIB}M`, which under `mpirun` is for each process."""

Results = Mapping[Workload, Measurements]


def render(results: Results, versions: list[str]) -> str:
    today = datetime.now(UTC).date()
    blocks = [f"Measured on {today} on {_hardware()}, with {', '.join(versions)}.", LEGEND]
    header = ["Tool", "Job", "Runs", "Seconds", "Solve", "Passes", "Peak MiB", "Checked error"]
    for workload, measurements in results.items():
        graph = workload.graph
        blocks.append(f"### `{workload.name}`: {graph.pages:,} pages, {graph.links:,} links")
        blocks.append(_table(header, map(_row, measurements.values())))
    floor_rows = (
        [floor.title, *(_cell(floor.judge(w.name, runs)) for w, runs in results.items())]
        for floor in FLOORS
    )
    blocks += ["### Floors", _table(["", *(f"`{w.name}`" for w in results)], floor_rows)]
    return "\n\n".join(blocks)


def failures(results: Results) -> list[str]:
    found = []
    for workload, measurements in results.items():
        for case, measurement in measurements.items():
            found += [f"{workload.name}: {case}: {problem}" for problem in measurement.problems]
        for floor in FLOORS:
            verdict = floor.judge(workload.name, measurements)
            if verdict is not None and not verdict.met:
                found.append(f"{workload.name}: {floor.title}: {_cell(verdict)}")
    return found


def around_results(docs: Path) -> tuple[str, str]:
    """The text of `docs` before and after its results, without the markers."""
    before, _, rest = docs.read_text(encoding="utf-8").partition(BEGIN)
    _, end, after = rest.partition(END)
    if not end:
        raise BenchmarkError(f"{docs} needs the line {BEGIN} and, after it, {END}")
    return before, after


def replace_results(docs: Path, markdown: str) -> None:
    before, after = around_results(docs)
    docs.write_text(f"{before}{BEGIN}\n\n{markdown}\n\n{END}{after}", encoding="utf-8")


def _hardware() -> str:
    cpu_info = Path("/proc/cpuinfo").read_text(encoding="utf-8")
    model = re.search(r"^model name\s*: (.+)$", cpu_info, re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return (
        f"{model[1] if model else platform.machine()} ({len(os.sched_getaffinity(0))} CPUs, "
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
        return "not judged"
    return f"{verdict.measured} (floor: {verdict.floor}), {'met' if verdict.met else '**missed**'}"


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
