"""The least that streamrank must achieve on each standard workload."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from operator import attrgetter

from bench import derived, gap, in_memory, streaming, streamrank, webgraph
from bench.measurement import Case, Measurement
from bench.workload import Workload

Measurements = Mapping[Case, Measurement]


@dataclass(frozen=True)
class Verdict:
    measured: str
    floor: str
    met: bool


@dataclass(frozen=True)
class Speedup:
    """The time of the peer's steps divided by ours must reach the workload's figure."""

    title: str
    ours: Case
    peer: list[Case]
    limits: Mapping[str, int]
    clock: Callable[[Measurement], float] = attrgetter("seconds")

    def judge(self, workload: Workload, measurements: Measurements) -> Verdict | None:
        if workload.name not in self.limits or any(s not in measurements for s in self.peer):
            return None
        theirs = sum(self.clock(measurements[step]) for step in self.peer)
        ratio = theirs / self.clock(measurements[self.ours])
        least = self.limits[workload.name]
        return Verdict(f"{ratio:.2f}x", f"{least}x", ratio >= least)


@dataclass(frozen=True)
class Ceiling:
    """A figure of one case must stay within the workload's limit."""

    title: str
    ours: Case
    limits: Mapping[str, float]
    figure: Callable[[Measurement, Workload], float | None]
    decimals: int = 0

    def judge(self, workload: Workload, measurements: Measurements) -> Verdict | None:
        figure = self.figure(measurements[self.ours], workload)
        if workload.name not in self.limits or figure is None:
            return None
        most = self.limits[workload.name]
        return Verdict(f"{figure:.{self.decimals}f}", f"at most {most:g}", figure <= most)


def _bytes_per_link(measurement: Measurement, workload: Workload) -> float | None:
    stored = measurement.runs[0].stored_bytes
    return None if stored is None else stored / workload.graph.links


@dataclass(frozen=True)
class TimeLimit:
    """Of the ratios of our time to another's, the one that `pick` takes must stay in the limit."""

    title: str
    pairs: list[tuple[Case, Case]]
    limits: Mapping[str, float]
    pick: Callable[[Iterable[float]], float] = max
    clock: Callable[[Measurement], float] = attrgetter("seconds_per_pass")

    def judge(self, workload: Workload, measurements: Measurements) -> Verdict | None:
        cases = [case for pair in self.pairs for case in pair]
        if workload.name not in self.limits or any(case not in measurements for case in cases):
            return None
        ratio = self.pick(
            self.clock(measurements[ours]) / self.clock(measurements[other])
            for ours, other in self.pairs
        )
        most = self.limits[workload.name]
        return Verdict(f"{ratio:.2f}", f"at most {most:g}", ratio <= most)


@dataclass(frozen=True)
class MemoryLimit:
    """The highest peak must stay within so many bytes for each link and for each page."""

    title: str
    cases: list[Case]
    limits: Mapping[str, tuple[int, int]]

    def judge(self, workload: Workload, measurements: Measurements) -> Verdict | None:
        if workload.name not in self.limits:
            return None
        per_link, per_page = self.limits[workload.name]
        most = per_link * workload.graph.links + per_page * workload.graph.pages
        peak = max(measurements[case].peak_bytes for case in self.cases)
        return Verdict(f"{peak >> 20:,} MiB", f"at most {most >> 20:,}", peak <= most)


AGAINST_SPMV = [(case, gap.ITERATE) for case in streaming.ON_THREADS.values()]

Floor = Speedup | Ceiling | TimeLimit | MemoryLimit

_TILED: list[Floor] = [
    Speedup(
        "Solve time against GAP's kernel time",
        streamrank.RANK,
        [gap.RANK],
        {"web": 4, "social": 12, **dict.fromkeys(derived.RECIPES, 1)},
        clock=attrgetter("solve_seconds"),
    ),
    Speedup(
        "Whole process from a store, against `webgraph-rank pagerank`",
        streamrank.RANK,
        [webgraph.RANK],
        {"web": 20, "social": 30},
    ),
    Speedup(
        "The same under `--memory 256M`",
        streamrank.RANK_256M,
        [webgraph.RANK],
        {"web": 12, "social": 20},
    ),
    Speedup(
        "The same under `--memory 64M`",
        streamrank.RANK_64M,
        [webgraph.RANK],
        {"web": 4, "social": 6},
    ),
    Speedup(
        "Text to ranks, against all three of WebGraph's steps",
        streamrank.RANK_TEXT,
        [webgraph.CONVERT, webgraph.INDEX, webgraph.RANK],
        {"web": 10, "social": 10},
    ),
    Ceiling(
        "Passes, checking included",
        streamrank.RANK,
        {"web": 10, "social": 10},
        lambda measurement, _: measurement.passes,
    ),
    Ceiling(
        "The store's bytes for each link",
        streamrank.CONVERT,
        {"web": 1.5, "social": 4},
        _bytes_per_link,
        decimals=2,
    ),
    Speedup(
        "`convert` from text against `webgraph from arcs`",
        streamrank.CONVERT,
        [webgraph.CONVERT],
        {"web": 3, "social": 2},
    ),
]

_STREAMING: list[Floor] = [
    TimeLimit(
        "The fastest disk-streaming scheme's iteration, in iterations of `pr_spmv`",
        AGAINST_SPMV,
        {"web": 3},
        pick=min,
    ),
    TimeLimit("The slowest one's", AGAINST_SPMV, {"web": 6}),
    TimeLimit(
        "An iteration on MPI processes over one on threads, at worst",
        [(streaming.ON_PROCESSES[name], streaming.ON_THREADS[name]) for name in streaming.SCHEMES],
        {"web": 1.15},
    ),
    TimeLimit(
        "Their `convert` from pairs over `webgraph from arcs`, at worst",
        [(case, webgraph.CONVERT) for case in streaming.CONVERT.values()],
        {"web": 1},
        clock=attrgetter("seconds"),
    ),
]

_IN_MEMORY: list[Floor] = [
    TimeLimit(
        "An iteration on two threads or two ranks, at worst, in iterations of `pr_spmv`",
        [
            (case, gap.ITERATE)
            for of in (in_memory.ON_THREADS, in_memory.ON_RANKS)
            for case in of.values()
        ],
        {"web": 1},
    ),
    *(
        TimeLimit(
            f"An iteration on two ranks as {what} over one on a single thread, at worst",
            [(cases[scheme], in_memory.ALONE[scheme]) for scheme in in_memory.SCHEMES],
            {"web": 1 / 1.6},
        )
        for what, cases in (("threads", in_memory.ON_RANKS), ("processes", in_memory.ON_PROCESSES))
    ),
    MemoryLimit(
        "Peak memory, against 5 bytes a link and 64 a page",
        [case for of in (in_memory.ON_THREADS, in_memory.ON_RANKS) for case in of.values()],
        {"web": (5, 64)},
    ),
]

# By suite.
FLOORS = {"tiled": _TILED, "libraries": [], "streaming": _STREAMING, "in-memory": _IN_MEMORY}
