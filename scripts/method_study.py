#!/usr/bin/env python3
"""Run every method on the in-memory schemes, check each answer, and write docs/methods.md's tables.

Needs numpy, and the graphs `cnr-2000` and `web`. Exits with 1, after writing, if a floor is missed,
and with 2 if a run fails or its answer is wrong.
"""

import argparse
import statistics
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from bench import report, study
from bench.process import BenchmarkError, run
from bench.study import Floors, Json
from bench.workload import Graph, Ranks, Workload

METHODS = ("power", "gauss-seidel", "mstep", "ems", "relems", "async", "auto")
DAMPINGS = (0.85, 0.95, 0.99)

# The papers stop when an iteration changes the vector by less than this.
CHANGE = 1e-6

# MSTEP and EMS may need this share of the power method's synchronizations.
MOST_SYNCHRONIZATIONS = 0.7


class Study:
    def __init__(self, args: argparse.Namespace) -> None:
        self.binary: Path = args.streamrank.absolute()
        self.data: Path = args.data
        self.work: Path = args.work

    def convert(self, pairs: Path, parts: int) -> Path:
        store = self.work / "methods-store"
        flags = ["--pages", str(Graph(pairs).pages), "--scheme", "rowwise", "--parts", str(parts)]
        run(self.binary, "convert", pairs, *flags, "-o", store, "--quiet")
        return store

    def rank(self, store: Path, *flags: str) -> tuple[Json, Ranks]:
        output = self.work / "ranks.npy"
        found = study.reported(self.work, self.binary, "rank", store, *flags, "-o", output)
        return found, np.load(output)

    def methods(self, name: str, ranks: int, repeats: int, floors: Floors) -> str:
        workload = Workload(name, self.data, self.work)
        store = self.convert(workload.pairs, ranks)
        cells: dict[str, list[str]] = {method: [] for method in METHODS}
        for damping in DAMPINGS:
            tolerance = CHANGE * damping / (1 - damping)
            flags = ["--scheme", "rowwise", "--ranks", str(ranks), "--damping", str(damping)]
            exact = self.rank(store, *flags, "--tolerance", str(tolerance / 100))[1]
            slack = workload.graph.error_bound(exact, damping)
            runs: dict[str, list[Json]] = {method: [] for method in METHODS}
            for method in METHODS * repeats:
                stop = ["--method", method, "--tolerance", str(tolerance)]
                found, scores = self.rank(store, *flags, *stop)
                error = np.linalg.norm(scores - exact, 1)
                if not (slack <= tolerance / 10 and error <= found["error_bound"] + slack):
                    raise BenchmarkError(f"{method} on {name} at {damping} is off by {error:.2g}")
                runs[method].append(found)
            power = _median(runs["power"])
            for method in METHODS:
                found = _median(runs[method])
                cells[method] += _cells(found, power)
                if ranks == 4 and method in ("mstep", "ems"):
                    share = found["synchronizations"] / power["synchronizations"]
                    floors.judge(
                        f"Synchronizations of `{method}` against `power` at {damping}",
                        f"{share:.0%}",
                        f"at most {MOST_SYNCHRONIZATIONS:.0%}",
                        share <= MOST_SYNCHRONIZATIONS,
                    )
        header = [
            title for alpha in DAMPINGS for title in (f"Passes at {alpha}", "Syncs", "Seconds")
        ]
        return report.table(["Method", *header], ([f"`{m}`", *cells[m]] for m in METHODS))

    def sequential(self, _: Floors) -> str:
        store, rows = self.convert(Workload("cnr-2000", self.data, self.work).pairs, 1), []
        for damping in DAMPINGS:
            flags = ["--scheme", "rowwise", "--threads", "1", "--damping", str(damping)]
            flags += ["--tolerance", str(CHANGE * damping / (1 - damping))]
            power, sweeps = (self.rank(store, *flags, "--method", m)[0] for m in METHODS[:2])
            rows.append([str(damping), *_cells(power, power)[::2], *_cells(sweeps, power)[::2]])
        return report.table(
            ["Damping", "`power` passes", "Seconds", "`gauss-seidel`", "Seconds"], rows
        )

    def lumping(self, _: Floors) -> str:
        generated, rows = self.work / "dangling.u32", []
        shape = ["--pages", "4000000", "--links", "20000000", "--dangling", "0.75"]
        run(self.binary, "generate", "web", *shape, "-o", generated, "--quiet")
        graphs = {f"`{name}`": self.data / f"{name}.u32" for name in ("cnr-2000", "web")}
        for title, pairs in (graphs | {f"`generate web {' '.join(shape)}`": generated}).items():
            store, flags = self.convert(pairs, 1), ["--scheme", "rowwise", "--iterations", "20"]
            turns = [
                [self.rank(store, *flags, *more)[0] for more in ([], ["--no-lumping"])]
                for _ in range(5)
            ]
            lumped, whole = (
                _median(list(runs))["seconds"]["passes"] for runs in zip(*turns, strict=True)
            )
            rows.append(
                [title, *(f"{share:.0%}" for share in [*_set_aside(pairs), 1 - lumped / whole])]
            )
        return report.table(["Graph", "Pages set aside", "Links set aside", "Time saved"], rows)


def _set_aside(pairs: Path) -> tuple[float, float]:
    """The shares of pages and of links that are outside A11."""
    links = np.memmap(pairs, dtype="<u4", mode="r").reshape(-1, 2)
    is_end = np.zeros((2, int(links.max()) + 1), dtype=bool)
    is_end[0, links[:, 0]] = is_end[1, links[:, 1]] = True
    core = is_end[0] & is_end[1]
    return 1 - float(core.mean()), 1 - float((core[links[:, 0]] & core[links[:, 1]]).mean())


def _median(runs: list[Json]) -> Json:
    seconds = [found["seconds"]["passes"] for found in runs]
    return runs[seconds.index(statistics.median_low(seconds))]


def _cells(found: Json, power: Json) -> list[str]:
    seconds, yardstick = (of["seconds"]["passes"] for of in (found, power))
    change = "" if found is power else f" ({seconds / yardstick - 1:+.0%})"
    return [str(found["passes"]), str(found["synchronizations"]), f"{seconds:.3g}{change}"]


def main() -> int:
    args = study.parser(__doc__, "methods.md").parse_args()
    of = Study(args)
    studies: dict[str, Callable[[Floors], str]] = {
        "cnr-2000": partial(of.methods, "cnr-2000", 4, 3),
        "sequential": of.sequential,
        "lumping": of.lumping,
        "web": partial(of.methods, "web", 2, 1),
    }
    return study.write(args, studies)


if __name__ == "__main__":
    sys.exit(main())
