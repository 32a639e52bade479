#!/usr/bin/env python3
"""Run the experiments behind docs/cost.md, and write its tables and the README's chart.

Needs a binary built with `--features mpi`, Open MPI and numpy. Exits with 1, after writing, if
predicting misses its floor, and with 2 if a run fails or differs from its prediction.
"""

import argparse
import json
import os
import re
import shutil
import sys
from functools import cached_property
from pathlib import Path

from bench import report, study
from bench.process import MIB, BenchmarkError, launcher, run
from bench.study import Floors, Json
from bench.workload import Workload

# Predicting five rank counts may take as long as this many iterations of the partition scheme.
MOST_ITERATIONS = 30

PUBLIC_GRAPHS = {
    "Common Crawl's host graph": (247_000_000, 6_300_000_000),
    "Web Data Commons 2012": (3_560_000_000, 128_700_000_000),
}
CLUSTER = ("--ram", "8G", "--disk-rate", "500MB/s", "--network-rate", "10Gbit/s", "--threads", "4")


class Study:
    def __init__(self, args: argparse.Namespace) -> None:
        self.binary, self.work, self.docs = args.streamrank.absolute(), args.work, args.docs
        self.data, self.two_processes = args.data, launcher(args.mpirun, 2, "--bind-to", "none")

    @cached_property
    def stores(self) -> dict[str, Path]:
        names = ("web", "social")
        return {name: self._convert(Workload(name, self.data, self.work)) for name in names}

    def _convert(self, workload: Workload) -> Path:
        store, pages = workload.folder / "store", str(workload.graph.pages)
        run(self.binary, "convert", workload.pairs, "--pages", pages, "-o", store, "--quiet")
        return store

    def cost(self, *flags: str | Path, under_mpi: bool = False) -> tuple[Json, float]:
        """The report, and the seconds that making it took."""
        output, launch = self.work / "cost.json", self.two_processes if under_mpi else []
        os.sync()
        process = run(*launch, self.binary, "cost", *flags, "-o", output, "--quiet")
        return json.loads(output.read_text(encoding="utf-8")), process.seconds

    def comparison(self, _: Floors) -> str:
        page, schemes = self.work / "cost.html", "partition,block,split-accumulate"
        flags = ["--scheme", schemes, "--precision", "single", "--measure"]
        rows = self.cost(self.stores["web"], *flags, "-o", page)[0]["rows"]
        chart = re.search(
            r'<svg [^>]*aria-label="Synchronization.*?</svg>',
            page.read_text(encoding="utf-8"),
            re.DOTALL,
        )
        if chart is None:
            raise BenchmarkError(f"{page} has no chart of synchronization")
        (self.docs.parent / "synchronization.svg").write_text(chart[0] + "\n", encoding="utf-8")
        header = [
            "Scheme",
            "Ranks",
            "Preprocessing s",
            "Disk I/O MiB",
            "Memory MiB",
            "Synchronization MiB",
            "Iteration s",
            "True ε, ε′",
        ]
        return report.table(header, map(_compared, rows))

    def speed(self, floors: Floors) -> str:
        flags = ["--scheme", "partition", "--ranks", "2", "--measure", "--iterations", "20"]
        measured = self.cost(self.stores["web"], *flags, under_mpi=True)[0]["rows"][0]["measured"]
        seconds = self.cost(self.stores["web"])[1]
        iterations = seconds / measured["seconds_per_iteration"]
        title = "The same in iterations of `partition` on two ranks"
        floors.judge(
            title, f"{iterations:.0f}", f"at most {MOST_ITERATIONS}", iterations <= MOST_ITERATIONS
        )
        return f"Predicting all schemes on five rank counts for `web`, from a store, took {seconds:.1f} s."

    def accuracy(self, _: Floors) -> str:
        lines = []
        for name, store in self.stores.items():
            for row in self.cost(store, "--ranks", "1,2", "--measure", under_mpi=True)[0]["rows"]:
                times = [
                    _beside(row, time)
                    for time in ("seconds_per_iteration", "preprocessing_seconds")
                ]
                lines.append([f"`{name}`", f"`{row['scheme']}`", str(row["ranks"]), *times])
        header = [
            "Graph",
            "Scheme",
            "Ranks",
            "Iteration s: estimated / measured",
            "Preprocessing s",
        ]
        return report.table(header, lines)

    def sizing(self, _: Floors) -> str:
        counts, blocks = (1, 4, 16, 64, 256, 1024), []
        for name, (pages, links) in PUBLIC_GRAPHS.items():
            flags = [
                "--pages",
                str(pages),
                "--links",
                str(links),
                "--ranks",
                ",".join(map(str, counts)),
            ]
            found = self.cost(*flags, *CLUSTER)[0]
            cells = {(row["scheme"], row["ranks"]): _estimate(row) for row in found["rows"]}
            lines = [
                [
                    f"`{advice['scheme']}`",
                    str(advice["fewest_ranks_that_fit"] or "over 4,096"),
                    *(cells.get((advice["scheme"], ranks), "") for ranks in counts),
                ]
                for advice in found["recommendation"]["schemes"]
            ]
            blocks.append(f"{name}, {pages:,} pages and {links:,} links:")
            blocks.append(report.table(["Estimated s", "Fewest ranks", *map(str, counts)], lines))
        return "\n\n".join(blocks)


def _compared(row: Json) -> list[str]:
    paper, measured = row["paper"], row["measured"]
    costs = [
        f"{paper[cost]['total'] / MIB:z,.0f} / {measured[cost]['total'] / MIB:,.0f}"
        for cost in ("disk", "memory", "synchronization")
    ]
    overheads = [
        f"{paper[name]['true']:.2f}" for name in ("epsilon", "epsilon_prime") if paper[name]
    ]
    prepare, iterate = (
        f"{measured[time]:.2f}" for time in ("preprocessing_seconds", "seconds_per_iteration")
    )
    return [f"`{row['scheme']}`", str(row["ranks"]), prepare, *costs, iterate, ", ".join(overheads)]


def _beside(row: Json, time: str) -> str:
    estimated, measured = row["estimated"][time]["high"], row["measured"][time]
    return f"{estimated:.2f} / {measured:.2f} ({estimated / measured - 1:+.0%})"


def _estimate(row: Json) -> str:
    def rounded(seconds: float) -> str:
        return f"{float(f'{seconds:.2g}'):,g}"

    span = row["estimated"]["seconds_per_iteration"]
    return f"{rounded(span['low'])}–{rounded(span['high'])}" if row["fits"] else "no fit"


def main() -> int:
    parser = study.parser(__doc__, "cost.md")
    mpirun = shutil.which("mpirun") or "mpirun"
    parser.add_argument("--mpirun", type=Path, default=mpirun, help="Open MPI's launcher")
    args = parser.parse_args()
    of = Study(args)
    studies = {
        "speed": of.speed,
        "accuracy": of.accuracy,
        "comparison": of.comparison,
        "sizing": of.sizing,
    }
    return study.write(args, studies)


if __name__ == "__main__":
    sys.exit(main())
