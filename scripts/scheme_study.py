#!/usr/bin/env python3
"""Race the default scheme against the others, time a tiny graph, and write docs/schemes.md.

Needs Linux and numpy. Exits with 1, after writing, if a floor is missed, and with 2 if a run fails
or its answer is wrong.
"""

import argparse
import json
import shutil
import statistics
import sys
from functools import partial
from pathlib import Path

import numpy as np
from bench import derived, in_memory, report, streaming, study
from bench.job import expect
from bench.process import run, run_within
from bench.small_graph import SmallGraph
from bench.study import Floors
from bench.workload import TOLERANCE, Workload

WORKLOADS = ("web", "social", *derived.RECIPES)
DAMPINGS = (0.85, 0.99)

# A rank of a disk-streaming scheme has one thread, so those get a rank for each core.
RANKS = {"tiled": 1, **dict.fromkeys(in_memory.SCHEMES, 1)}
RANKS |= dict.fromkeys(streaming.SCHEMES, streaming.RANKS)

# A rival is stopped after so many times the default's time.
PATIENCE, LONGEST_SECONDS = 4, 3600

TINY_LINKS, TINY_RUNS, TINY_SECONDS = 1000, 51, 0.02


def timed(
    binary: Path, workload: Workload, scheme: str, damping: float, limit: float
) -> tuple[float, int] | None:
    """The seconds and the passes of a checked run from the store, unless it meets the limit."""
    output, found = workload.fresh("ranks.npy"), workload.fresh("report.json")
    flags = ["--scheme", scheme, "--ranks", str(RANKS[scheme]), "--damping", str(damping)]
    flags += ["--tolerance", str(TOLERANCE), "-o", str(output), "--report", str(found), "--quiet"]
    process = run_within(limit, binary, "rank", workload.folder / "race-store", *flags)
    if process is None:
        return None
    bound = workload.graph.error_bound(np.load(output), damping)
    expect(bound <= TOLERANCE, f"wrong answer: {scheme} on {workload.name} is off by {bound:.2g}")
    return process.seconds, json.loads(found.read_text(encoding="utf-8"))["passes"]


def race_on(binary: Path, workload: Workload, floors: Floors) -> list[list[str]]:
    rows = {damping: [f"`{workload.name}`", str(damping)] for damping in DAMPINGS}
    times: dict[float, list[float]] = {damping: [] for damping in DAMPINGS}
    store = workload.folder / "race-store"
    for scheme, ranks in RANKS.items():
        print(f"  {workload.name}: {scheme}", file=sys.stderr)
        flags = ["--pages", str(workload.graph.pages), "--scheme", scheme, "--parts", str(ranks)]
        run(binary, "convert", workload.pairs, *flags, "-o", store, "--quiet")
        for damping, so_far in times.items():
            limit = PATIENCE * so_far[0] if so_far else LONGEST_SECONDS
            result = timed(binary, workload, scheme, damping, limit)
            so_far.append(limit if result is None else result[0])
            cell = f"over {limit:.1f}" if result is None else "{:.2f} ({})".format(*result)
            rows[damping].append(cell)
    shutil.rmtree(store)
    lead = min(min(others) / default for default, *others in times.values())
    figure = f"over {PATIENCE}x" if lead >= PATIENCE else f"{lead:.1f}x"
    floors.judge(f"The default's least lead on `{workload.name}`", figure, "1x", lead > 1)
    return list(rows.values())


def race(args: argparse.Namespace, floors: Floors) -> str:
    binary = args.streamrank.absolute()
    workloads = (derived.workload(name, args.data, args.work, binary) for name in WORKLOADS)
    rows = [row for workload in workloads for row in race_on(binary, workload, floors)]
    return report.table(["Graph", "Damping", *(f"`{scheme}`" for scheme in RANKS)], rows)


def tiny(args: argparse.Namespace, floors: Floors) -> str:
    graph = SmallGraph(seed=1, pages=TINY_LINKS // 4)
    links, output = graph.write(args.work / "tiny.tsv"), args.work / "tiny-ranks.tsv"
    expect(len(graph.links) >= TINY_LINKS, "the tiny graph has too few links")
    command = [args.streamrank.absolute(), "rank", links, "-o", output]
    seconds = statistics.median(run(*command).seconds for _ in range(TINY_RUNS))
    graph.check(output, "the tiny graph")
    figure, most = f"{1000 * seconds:.1f} ms", f"under {1000 * TINY_SECONDS:.0f}"
    floors.judge("The whole process", figure, most, seconds < TINY_SECONDS)
    job = f"{len(graph.links):,} links between URLs, from text to a rank file"
    return f"{job}; the median of {TINY_RUNS} runs."


def main() -> int:
    args = study.parser(__doc__, "schemes.md").parse_args()
    return study.write(args, {"race": partial(race, args), "tiny": partial(tiny, args)})


if __name__ == "__main__":
    sys.exit(main())
