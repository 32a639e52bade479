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
from pathlib import Path
from typing import Any

from bench import report
from bench.process import MIB, BenchmarkError, run
from bench.workload import Workload

ROOT = Path(__file__).resolve().parent.parent

# Predicting five rank counts may take as long as this many iterations of the partition scheme.
MOST_ITERATIONS = 30

PUBLIC_GRAPHS = {
    "Common Crawl's host graph": (247_000_000, 6_300_000_000),
    "Web Data Commons 2012": (3_560_000_000, 128_700_000_000),
}
CLUSTER = ("--ram", "8G", "--disk-rate", "500MB/s", "--network-rate", "10Gbit/s", "--threads", "4")

# A cost report, or part of one.
Json = dict[str, Any]


class Study:
    def __init__(self, args: argparse.Namespace) -> None:
        self.binary, self.work, self.docs = args.streamrank.absolute(), args.work, args.docs
        as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
        self.two_processes = [args.mpirun, *as_root, "--bind-to", "none", "-np", "2"]
        self.stores = {
            name: self._convert(Workload(name, args.data, args.work)) for name in ("web", "social")
        }

    def _convert(self, workload: Workload) -> Path:
        store, pages = workload.folder / "store", str(workload.graph.pages)
        run(self.binary, "convert", workload.pairs, "--pages", pages, "-o", store, "--quiet")
        return store

    def cost(self, *flags: str | Path, under_mpi: bool = False) -> tuple[Json, float]:
        """The report, and the seconds that making it took."""
        output, launcher = self.work / "cost.json", self.two_processes if under_mpi else []
        os.sync()
        process = run(*launcher, self.binary, "cost", *flags, "-o", output, "--quiet")
        return json.loads(output.read_text(encoding="utf-8")), process.seconds

    def comparison(self) -> str:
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

    def accuracy(self) -> tuple[str, float]:
        """The table, and the partition scheme's seconds for an iteration of `web` on two ranks."""
        lines, iteration = [], 0.0
        for name, store in self.stores.items():
            for row in self.cost(store, "--ranks", "1,2", "--measure", under_mpi=True)[0]["rows"]:
                times = [
                    _beside(row, time)
                    for time in ("seconds_per_iteration", "preprocessing_seconds")
                ]
                lines.append([f"`{name}`", f"`{row['scheme']}`", str(row["ranks"]), *times])
                if (name, row["scheme"], row["ranks"]) == ("web", "partition", 2):
                    iteration = row["measured"]["seconds_per_iteration"]
        header = [
            "Graph",
            "Scheme",
            "Ranks",
            "Iteration s: estimated / measured",
            "Preprocessing s",
        ]
        return report.table(header, lines), iteration

    def sizing(self) -> str:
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
                    str(advice["fewest_ranks_that_fit"]),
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
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, help="as for benchmark.py")
    add("--work", type=Path, default=ROOT / "target/benchmark", help="folder for stores")
    add("--docs", type=Path, default=ROOT / "docs/cost.md", help="the page to update")
    add("--streamrank", type=Path, default=ROOT / "target/release/streamrank", help="the binary")
    add("--mpirun", default=shutil.which("mpirun") or "mpirun", help="Open MPI's launcher")
    try:
        study = Study(parser.parse_args())
        accuracy, iteration = study.accuracy()
        seconds = study.cost(study.stores["web"])[1]
        met = seconds <= MOST_ITERATIONS * iteration
        speed = (
            f"Measured on {report.date_and_hardware()}. Predicting all five rank counts for `web` from\n"
            f"a store took {seconds:.1f} s, as long as {seconds / iteration:.0f} iterations of `partition` on two\n"
            f"ranks (floor: at most {MOST_ITERATIONS}, {'met' if met else '**missed**'})."
        )
        blocks = {
            "speed": speed,
            "accuracy": accuracy,
            "comparison": study.comparison(),
            "sizing": study.sizing(),
        }
        for name, markdown in blocks.items():
            report.replace_results(study.docs, markdown, name)
    except (BenchmarkError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
