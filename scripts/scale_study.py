#!/usr/bin/env python3
"""Rank a small and a large graph of each kind past the page cache, and write docs/scale.md's tables.

Needs Linux, numpy, about 10 GB of memory for the checks, and in DATA the pairs that docs/scale.md
lists. Exits with 1, after writing, if a floor is missed, and with 2 if a run fails or its answer
is wrong.
"""

import argparse
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from bench import report, study
from bench.job import expect
from bench.process import MIB
from bench.rates import GB, bytes_in_passes, disk_rates
from bench.study import Floors, Json
from bench.workload import TOLERANCE, Graph

PAIRS = {"web": ("web", "web320"), "social": ("social", "social25")}
PHASES = ("import", "solve", "write")
CAP_MIB = 256

# A phase's time may grow by so much more than the links do.
MOST_GROWTH = 1.3


@contextmanager
def disk_use(folder: Path) -> Iterator[list[int]]:
    """Samples of how much more of the disk is in use than before. Scratch files have no names."""
    before, samples, is_over = shutil.disk_usage(folder).used, [0], threading.Event()

    def sample() -> None:
        while not is_over.wait(0.2):
            samples.append(shutil.disk_usage(folder).used - before)

    watcher = threading.Thread(target=sample)
    watcher.start()
    try:
        yield samples
    finally:
        is_over.set()
        watcher.join()


def rank(args: argparse.Namespace, name: str) -> tuple[Json, list[str]]:
    """The run's report, and its row."""
    pairs, output = args.data / f"{name}.u32", args.work / "ranks.npy"
    graph = Graph(pairs)
    flags = ["--pages", str(graph.pages), "--tolerance", str(TOLERANCE), "--direct-io"]
    flags += ["--memory", f"{CAP_MIB}M", "--work-dir", str(args.work), "-o", str(output)]
    os.sync()
    with disk_use(args.work) as used:
        found = study.reported(args.work, args.streamrank.absolute(), "rank", pairs, *flags)
    bound, counters = graph.error_bound(np.load(output)), found["per_rank"][0]
    output.unlink()
    expect(bound <= TOLERANCE, f"wrong answer: {name} has an error bound of {bound:.2g}")
    expect(counters["peak_memory_bytes"] <= CAP_MIB * MIB, f"{name} broke the memory cap")
    moved = bytes_in_passes(counters, "read") + bytes_in_passes(counters, "written")
    return found, [
        f"`{name}`",
        f"{graph.pages:,}",
        f"{graph.links:,}",
        *(f"{found['seconds'][phase]:.2f}" for phase in PHASES),
        str(found["passes"]),
        f"{moved / GB:.1f}",
        f"{counters['peak_memory_bytes'] / MIB:.0f}",
        f"{max(used) / GB:.1f}",
        f"{bound:.1e}",
    ]


def compare(args: argparse.Namespace, names: tuple[str, str], floors: Floors) -> str:
    (small, large), rows = zip(*(rank(args, name) for name in names), strict=True)
    most = MOST_GROWTH * large["links"] / small["links"]
    for phase in PHASES:
        growth = large["seconds"][phase] / small["seconds"][phase]
        floors.judge(
            f"The growth of `{phase}`", f"{growth:.1f}x", f"at most {most:.1f}x", growth <= most
        )
    header = ["Graph", "Pages", "Links", "Import s", "Solve s", "Write s", "Passes"]
    header += ["GB in the passes", "Peak MiB", "Peak disk GB", "Checked error"]
    writes, reads = (rate / GB for rate in disk_rates(args.work))
    disk = f"Just after, the disk wrote {writes:.2f} and read {reads:.2f} GB/s, front to back."
    return f"{report.table(header, rows)}\n\n{disk}"


def main() -> int:
    args = study.parser(__doc__, "scale.md").parse_args()
    return study.write(args, {kind: partial(compare, args, names) for kind, names in PAIRS.items()})


if __name__ == "__main__":
    sys.exit(main())
