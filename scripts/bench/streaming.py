"""Measures streamrank's three disk-streaming schemes, on threads and on MPI processes."""

import json
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from bench.measurement import Case, Measurement, Run, repeat, repeat_in_turn
from bench.process import launcher, run, warm
from bench.workload import Workload

SCHEMES = ("partition", "block", "split-accumulate")
RANKS = 2
ITERATIONS = 20
MEMORY_MIB = 256

# The same iterations differ only by rounding.
ITERATE_TOLERANCE = 1e-11


def _cases(job: str) -> dict[str, Case]:
    return {scheme: Case("streamrank", job.format(scheme), MEMORY_MIB) for scheme in SCHEMES}


CONVERT = _cases(f"`convert PAIRS --scheme {{}} --parts {RANKS}`")
ON_THREADS = _cases(f"`rank STORE --scheme {{}} --ranks {RANKS}`")
ON_PROCESSES = _cases(f"`mpirun -np {RANKS}`, `rank STORE --scheme {{}}`")


def measure(
    binary: Path, mpirun: Path | None, workload: Workload, repeats: int
) -> Iterator[Measurement]:
    """Without `mpirun`, only threads are measured."""
    store = workload.folder / "parts-store"
    for scheme in SCHEMES:
        warm(workload.pairs)
        yield repeat(CONVERT[scheme], partial(_convert, binary, workload, store, scheme), repeats)
        rank: list[str | Path] = [binary, "rank", store, *_common_flags(scheme)]
        timed = partial(iterate, workload, "solve")
        runs = {ON_THREADS[scheme]: partial(timed, *rank, "--ranks", str(RANKS))}
        if mpirun is not None:
            runs[ON_PROCESSES[scheme]] = partial(timed, *launcher(mpirun, RANKS), *rank)
        yield from repeat_in_turn(runs, repeats)
    shutil.rmtree(store)


def _common_flags(scheme: str) -> list[str]:
    return ["--scheme", scheme, "--memory", f"{MEMORY_MIB}M", "--quiet"]


def _convert(binary: Path, workload: Workload, store: Path, scheme: str) -> Run:
    flags = ["--pages", str(workload.graph.pages), "--parts", str(RANKS), *_common_flags(scheme)]
    process = run(binary, "convert", workload.pairs, *flags, "-o", store)
    return Run(process.seconds, process.peak_bytes, other_check="by ranking it")


def iterate(workload: Workload, clock: str, *command: str | Path) -> Run:
    """Run a `rank` command for ITERATIONS iterations. `clock` names one of its report's times."""
    output, report_file = workload.fresh("ranks.npy"), workload.fresh("report.json")
    process = run(*command, "--iterations", str(ITERATIONS), "-o", output, "--report", report_file)
    report = json.loads(report_file.read_text(encoding="utf-8"))
    distance = float(np.linalg.norm(np.load(output) - workload.graph.iterate(ITERATIONS), 1))
    return Run(
        process.seconds,
        max(process.peak_bytes, *(rank["peak_memory_bytes"] for rank in report["per_rank"])),
        solve_seconds=report["seconds"][clock],
        passes=report["passes"],
        other_check=f"within {distance:.0e} of the script's own iterations",
        problems=() if distance <= ITERATE_TOLERANCE else ("wrong answer",),
    )
