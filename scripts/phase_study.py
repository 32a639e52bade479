#!/usr/bin/env python3
"""Set each phase beside the machine's limit for it, and write docs/phases.md's table.

Needs Linux and numpy. Exits with 2 if a run fails or its answer is wrong.
"""

import argparse
import shutil
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from bench import rates, report, study
from bench.job import expect
from bench.process import run
from bench.rates import GB, bytes_in_passes
from bench.study import Floors, Json
from bench.workload import TOLERANCE, Workload

REPEATS = 3

# About what a solve from disk moves each way.
PROBE_BYTES = 1 << 30

# A phase's name, its bytes, its seconds, and the seconds that those bytes take at the limit.
Phase = tuple[str, float, float, float]


def fastest(
    args: argparse.Namespace, workload: Workload, clock: str, *words: str | Path
) -> tuple[float, Json]:
    """The least seconds by `clock` of some checked runs of `rank`, and the last one's report."""
    output, seconds = workload.fresh("ranks.npy"), []
    command = [args.streamrank.absolute(), "rank", *words, "--tolerance", str(TOLERANCE)]
    for _ in range(REPEATS):
        found = study.reported(args.work, *command, "-o", output, "--work-dir", args.work)
        bound = workload.graph.error_bound(np.load(output))
        expect(bound <= TOLERANCE, f"wrong answer: {workload.name} is off by {bound:.2g}")
        seconds.append(found["seconds"][clock])
    return min(seconds), found


def phases(
    args: argparse.Namespace, workload: Workload, memory: float, writes: float, reads: float
) -> Iterator[Phase]:
    pages, store = ("--pages", str(workload.graph.pages)), workload.folder / "phase-store"
    for name, file in (("Import from text", workload.text), ("Import from pairs", workload.pairs)):
        size, rate = file.stat().st_size, rates.read_rate(file)
        yield name, size, fastest(args, workload, "import", file, *pages)[0], size / rate

    run(args.streamrank.absolute(), "convert", workload.pairs, *pages, "-o", store, "--quiet")
    seconds, found = fastest(args, workload, "passes", store)
    counters, passes = found["per_rank"][0], found["passes"]
    moved = counters["link_bytes_read"] / passes + 2 * counters["vector_memory_bytes"]
    yield "A pass in memory", moved, seconds / passes, moved / memory

    seconds, found = fastest(args, workload, "passes", store, "--memory", "64M", "--direct-io")
    read, written = (bytes_in_passes(found["per_rank"][0], way) for way in ("read", "written"))
    least = read / reads + written / writes
    yield "A pass from disk", (read + written) / passes, seconds / passes, least / passes

    size = 8 * workload.graph.pages
    yield "Writing `.npy`", size, fastest(args, workload, "write", store)[0], size / writes
    shutil.rmtree(store)


def table(args: argparse.Namespace, _: Floors) -> str:
    memory, rows = rates.memory_rate(), []
    probes = [rates.disk_rates(args.work, PROBE_BYTES) for _ in range(REPEATS)]
    writes, reads = map(max, zip(*probes, strict=True))
    for name in ("web", "social"):
        workload = Workload(name, args.data, args.work)
        for phase, size, seconds, least in phases(args, workload, memory, writes, reads):
            speeds = (f"{size / time / GB:.2f}" for time in (seconds, least))
            share = f"{least / seconds:.0%}"
            rows.append(
                [f"`{name}`", phase, f"{size / 1e6:,.0f}", f"{seconds:.3f}", *speeds, share]
            )
    header = ["Graph", "Phase", "MB", "Seconds", "GB/s", "Limit, GB/s", "Of the limit"]
    return report.table(header, rows)


def main() -> int:
    args = study.parser(__doc__, "phases.md").parse_args()
    return study.write(args, {"phases": partial(table, args)})


if __name__ == "__main__":
    sys.exit(main())
