"""Measures a power iteration of streamrank's two in-memory schemes."""

import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from bench import gap, streaming
from bench.measurement import Case, Measurement, Run, repeat_in_turn
from bench.process import launcher, run
from bench.workload import Workload

SCHEMES = ("rowwise", "columnwise")


def _cases(job: str) -> dict[str, Case]:
    return {scheme: Case("streamrank", job.format(scheme)) for scheme in SCHEMES}


ALONE = _cases("`rank STORE --scheme {} --threads 1`")
ON_THREADS = _cases("`rank STORE --scheme {} --threads 2`")
ON_RANKS = _cases("`rank STORE --scheme {} --ranks 2 --threads 1`")
ON_PROCESSES = _cases("`mpirun -np 2`, `rank STORE --scheme {} --threads 1`")


def measure(
    binary: Path, mpirun: Path | None, pr: Path | None, workload: Workload, repeats: int
) -> Iterator[Measurement]:
    """All cases take turns, with GAP's `pr_spmv` among them if `pr` is given."""
    stores = {parts: workload.folder / f"in-memory-{parts}" for parts in (1, 2)}
    for parts, store in stores.items():
        flags = ["--pages", str(workload.graph.pages), "--scheme", ",".join(SCHEMES), "--quiet"]
        run(binary, "convert", workload.pairs, *flags, "--parts", str(parts), "-o", store)
    runs: dict[Case, Callable[[], Run]] = {}
    for scheme in SCHEMES:
        iterate = partial(streaming.iterate, workload, "passes")
        whole: list[str | Path] = [binary, "rank", stores[1], "--scheme", scheme]
        halves: list[str | Path] = [binary, "rank", stores[2], "--scheme", scheme]
        runs[ALONE[scheme]] = partial(iterate, *whole, "--threads", "1")
        runs[ON_THREADS[scheme]] = partial(iterate, *whole, "--threads", "2")
        runs[ON_RANKS[scheme]] = partial(iterate, *halves, "--ranks", "2", "--threads", "1")
        if mpirun is not None:
            launch = launcher(mpirun, 2)
            runs[ON_PROCESSES[scheme]] = partial(iterate, *launch, *halves, "--threads", "1")
    if pr is not None:
        runs[gap.ITERATE] = gap.iteration(pr, workload)
    yield from repeat_in_turn(runs, repeats)
    for store in stores.values():
        shutil.rmtree(store)
