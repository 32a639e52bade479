#!/usr/bin/env python3
"""Run streamrank and its peers side by side, check every answer, and write the tables in docs/.

Needs Linux and numpy, and for `--suite libraries` igraph and networkit. Exits with 1, after writing the
tables, if an answer is wrong, a memory cap is exceeded or a floor is missed. Exits with 2 if the
benchmark could not be run.
"""

import argparse
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bench import derived, gap, in_memory, libraries, report, streaming, streamrank, webgraph
from bench.floors import FLOORS
from bench.measurement import Measurement
from bench.process import BenchmarkError
from bench.workload import Workload

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Tool:
    version: str
    measure: Callable[[Workload, int], Iterator[Measurement]]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, help="folder of NAME.tsv and NAME.u32, links unique")
    add("--workloads", nargs="+", metavar="NAME", help="default: those with floors")
    add("--suite", choices=list(FLOORS), default="tiled", help="what to run (default: tiled)")
    add("--work", type=Path, default=ROOT / "target/benchmark", help="folder for stores and caches")
    add("--docs", type=Path, default=ROOT / "docs/benchmarks.md", help="the page to update")
    add("--streamrank", type=Path, default=ROOT / "target/release/streamrank", help="the binary")
    add("--webgraph-bin", type=Path, help="folder of webgraph-cli's programs (default: on PATH)")
    add("--gap", type=Path, help="GAP's `pr` binary; without it, GAP is left out")
    add("--mpirun", type=Path, help="Open MPI's launcher, for a binary built with `mpi`")
    add("--repeats", type=int, default=3, help="runs of each case, for the median (default: 3)")
    add(
        "--skip-peers", action="store_true", help="run streamrank alone; leave the docs as they are"
    )
    args = parser.parse_args()
    if args.repeats < 1:
        parser.error("--repeats must be at least 1")
    return args


def executable(path: Path) -> Path:
    if not (path.is_file() and os.access(path, os.X_OK)):
        raise BenchmarkError(f"{path} is not a program")
    return path.absolute()


def webgraph_folder(given: Path | None) -> Path:
    if given is None:
        found = shutil.which("webgraph")
        if found is None:
            raise BenchmarkError(
                "webgraph is not on PATH: run `cargo install webgraph-cli --version 0.5.0`, "
                "or pass --webgraph-bin or --skip-peers"
            )
        given = Path(found).parent
    for program in webgraph.PROGRAMS:
        executable(given / program)
    return given.absolute()


def chosen_tools(args: argparse.Namespace) -> list[Tool]:
    if args.suite == "libraries":
        return [Tool(libraries.version(p), partial(libraries.measure, p)) for p in libraries.RANK]
    ours, is_tiled = executable(args.streamrank), args.suite == "tiled"
    mpirun = args.mpirun and executable(args.mpirun)
    if args.suite == "in-memory":
        spmv = None if args.skip_peers else args.gap and executable(args.gap)
        version = streamrank.version(ours) + (", GAP" if spmv else "")
        return [Tool(version, partial(in_memory.measure, ours, mpirun, spmv))]
    measure = (
        partial(streamrank.measure, ours) if is_tiled else partial(streaming.measure, ours, mpirun)
    )
    tools = [Tool(streamrank.version(ours), measure)]
    if args.skip_peers:
        return tools
    folder = webgraph_folder(args.webgraph_bin)
    measure = partial(webgraph.measure if is_tiled else webgraph.measure_import, folder)
    tools.insert(0, Tool(webgraph.version(folder), measure))
    if args.gap is not None:
        pr, reference = executable(args.gap), partial(streamrank.ranks_without_self_links, ours)
        measure = (
            partial(gap.measure, pr, reference) if is_tiled else partial(gap.measure_iteration, pr)
        )
        tools.append(Tool("GAP", measure))
    return tools


def benchmark(args: argparse.Namespace) -> list[str]:
    """Measure, print and record; return what fell short."""
    tools = chosen_tools(args)
    floors, ours = FLOORS[args.suite] or FLOORS["tiled"], executable(args.streamrank)
    names = args.workloads or dict.fromkeys(name for floor in floors for name in floor.limits)
    workloads = [derived.workload(name, args.data, args.work, ours) for name in names]
    blocks = {} if args.skip_peers else {name: f"{args.suite}-{name}" for name in names}
    for block in blocks.values():
        report.around_results(args.docs, block)  # Fail now on missing markers, not later.

    failures = []
    for workload in workloads:
        print(f"{workload.name}:", file=sys.stderr)
        measurements = {
            measurement.case: measurement
            for tool in tools
            for measurement in tool.measure(workload, args.repeats)
        }
        versions = [tool.version for tool in tools]
        markdown = report.render(args.suite, workload, measurements, versions)
        print(markdown, end="\n\n")
        if blocks:
            report.replace_results(args.docs, markdown, blocks[workload.name])
        failures += report.failures(args.suite, workload, measurements)
    return failures


def main() -> int:
    try:
        failures = benchmark(parse_arguments())
    except (BenchmarkError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    for failure in failures:
        print(f"failed: {failure}", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
