"""Measures igraph and NetworKit, each in a process of its own."""

import importlib.metadata
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from bench.measurement import Case, Measurement, Run, repeat
from bench.process import BenchmarkError, run
from bench.workload import DAMPING, TOLERANCE, Workload

CALL = Path(__file__).with_name("library_call.py")

# By package.
RANK = {
    "igraph": Case("igraph", "`Graph.pagerank`"),
    "networkit": Case("NetworKit", "`centrality.PageRank`"),
}


def version(package: str) -> str:
    try:
        return f"{RANK[package].tool} {importlib.metadata.version(package)}"
    except importlib.metadata.PackageNotFoundError:
        raise BenchmarkError(f"run `pip install {package}`") from None


def measure(package: str, workload: Workload, repeats: int) -> Iterator[Measurement]:
    yield repeat(RANK[package], partial(_rank, package, workload), repeats)


def _rank(package: str, workload: Workload) -> Run:
    output, question = workload.fresh("ranks.npy"), (workload.graph.pages, DAMPING, TOLERANCE)
    files = (workload.text, workload.pairs)
    process = run(sys.executable, "-I", CALL, package, *files, *map(str, question), output)
    return Run(
        process.seconds,
        process.peak_bytes,
        solve_seconds=float(process.output.split()[-1]),
        error_bound=workload.graph.error_bound(np.load(output)),
    )
