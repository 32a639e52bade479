"""Measures `pr` from the GAP benchmark suite.

It prints only its five top scores, so its answer is checked by its own verifier and by those
scores. It also solves a slightly different problem: it drops self links, and it loses the rank
of dangling pages, which scales every score by one factor.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from bench import streaming
from bench.measurement import Case, Measurement, Run, repeat
from bench.process import BenchmarkError, run
from bench.workload import DAMPING, TOLERANCE, Graph, Ranks, Workload

# It stops on the change in one sweep; this is TOLERANCE * (1 - DAMPING) / DAMPING.
THRESHOLD = "1.76e-7"

# Here it keeps only a sixth of the rank, and would stop short of the check on its top scores.
THRESHOLDS = {"dangling": "3e-8"}

RANK = Case("GAP", "`pr -i 200 -t T`")

# Plain power iterations, as the disk-streaming schemes do.
FIXED = ("-i", str(streaming.ITERATIONS), "-t", "0")
ITERATE = Case("GAP", f"`pr_spmv {' '.join(FIXED)}`")

# Its scores are f32, summed without compensation over up to millions of in-links.
TOP_SCORE_TOLERANCE = 1e-3


def measure(
    binary: Path, reference: Callable[[Workload], Ranks], workload: Workload, repeats: int
) -> Iterator[Measurement]:
    """`reference` gives the PageRank of a workload without its self links."""
    expected = _expected_scores(workload, reference(workload))
    file, threshold = _input_file(binary, workload), THRESHOLDS.get(workload.name, THRESHOLD)
    yield repeat(RANK, partial(_rank, binary, file, threshold, expected), repeats)


def measure_iteration(binary: Path, workload: Workload, repeats: int) -> Iterator[Measurement]:
    yield repeat(ITERATE, iteration(binary, workload), repeats)


def iteration(binary: Path, workload: Workload) -> Callable[[], Run]:
    """Times `pr_spmv`, which lies beside the given `pr`."""
    return partial(_iterate, binary.with_name("pr_spmv"), _input_file(binary, workload))


def _expected_scores(workload: Workload, ranks: Ranks) -> Ranks:
    graph = Graph(workload.pairs, keep_self_links=False)
    if graph.error_bound(ranks) > TOLERANCE:
        raise BenchmarkError(f"{workload.name}: the ranks to compare GAP with are wrong")
    return ranks * ((1 - DAMPING) / graph.jump_mass(ranks))


def _input_file(binary: Path, workload: Workload) -> Path:
    """The graph in GAP's binary form if its converter is at hand, and as text otherwise."""
    text = workload.fresh("gap.el")  # GAP tells formats by their suffix.
    text.symlink_to(workload.text.resolve())
    converter, serialized = binary.with_name("converter"), workload.cached(".sg")
    if not serialized.exists() and converter.exists():
        unfinished = workload.fresh("unfinished.sg")
        run(converter, "-f", text, "-b", unfinished)
        unfinished.rename(serialized)
    return serialized if serialized.exists() else text


def _rank(binary: Path, graph_file: Path, threshold: str, expected: Ranks) -> Run:
    # One trial, with its top scores (-a), its verifier (-v) and a line for each sweep (-l).
    process = run(
        binary, "-f", graph_file, "-i", "200", "-t", threshold, "-n", "1", "-a", "-v", "-l"
    )
    difference = _top_score_difference(process.output, expected)
    problems = []
    if _field(process.output, "Verification") != "PASS":
        problems.append("wrong answer: its own verifier fails")
    if not difference <= TOP_SCORE_TOLERANCE:
        problems.append(f"wrong answer: its top scores are off by a share of {difference:.2g}")
    return Run(
        process.seconds,
        process.peak_bytes,
        solve_seconds=float(_field(process.output, "Trial Time")),
        passes=_sweeps(process.output),
        other_check=f"top scores within {difference:.0e}, relative",
        problems=tuple(problems),
    )


def _iterate(binary: Path, graph_file: Path) -> Run:
    process = run(binary, "-f", graph_file, *FIXED, "-n", "1", "-l")
    return Run(
        process.seconds,
        process.peak_bytes,
        solve_seconds=float(_field(process.output, "Trial Time")),
        passes=_sweeps(process.output),
        other_check="timed only",
    )


def _sweeps(output: str) -> int:
    return len(re.findall(r"^ *\d+ +[\d.]+$", output, re.MULTILINE))


def _field(output: str, label: str) -> str:
    match = re.search(rf"^{label}: *(\S+)$", output, re.MULTILINE)
    if match is None:
        raise BenchmarkError(f"GAP printed no {label!r}:\n{output}")
    return match[1]


def _top_score_difference(output: str, expected: Ranks) -> float:
    """The largest relative difference, both by page and by place, so that ties may swap."""
    top = re.findall(r"^(\d+):(\S+)$", output, re.MULTILINE)
    if not top:
        raise BenchmarkError(f"GAP printed no top scores:\n{output}")
    scores = np.array([float(score) for _, score in top])
    by_page = expected[[int(page) for page, _ in top]]
    by_place = np.sort(expected)[::-1][: len(top)]
    return float(np.abs(scores / np.stack([by_page, by_place]) - 1).max())
