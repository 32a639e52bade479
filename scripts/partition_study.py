#!/usr/bin/env python3
"""Run the experiments behind docs/partition-results.md, and write its tables.

Needs numpy and the package `mtkahypar`, and in DATA the graph `cnr-2000` and the files
`wb-cs.stanford.edges.tsv` and `wb-cs.stanford.urls`. Exits with 1, after writing, if a floor is
missed, and with 2 if a run fails or a figure differs from Mt-KaHyPar's.
"""

import argparse
import importlib
import shlex
import shutil
import statistics
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

from bench import report, study
from bench.process import BenchmarkError, run
from bench.study import ROOT, Floors, Json

PARTS, IMBALANCE, THREADS, SEEDS = 16, 0.03, 2, (1, 2, 3)
SCHEMES = ("rowwise", "columnwise")
CRAWL = ("--pages", "10000000", "--links", "100000000")

# The papers' names for the models by site.
ACRONYMS = {("hypergraph", "rowwise"): "SP", ("hypergraph", "columnwise"): "PS"}


class Study:
    def __init__(self, args: argparse.Namespace) -> None:
        self.binary: Path = args.streamrank.absolute()
        self.data: Path = args.data
        self.work: Path = args.work
        self.output = self.work / "parts.tsv"

    def partition(self, graph: Path, scheme: str, *flags: str | Path) -> Json:
        common = ["--parts", str(PARTS), "--threads", str(THREADS), "--scheme", scheme]
        found = study.reported(
            self.work, self.binary, "partition", graph, *common, *flags, "-o", self.output
        )
        model = found["model"]
        if (
            model["kind"] == "hypergraph"
            and not model["migration"]
            and model["cut"] not in (None, found["volume"])
        ):
            raise BenchmarkError(f"the model's cut is not the volume: {found}")
        return found

    def mt_kahypar(self, graph: Path, scheme: str, seed: int) -> tuple[Json, float]:
        """Our report on its answer to our model by page, and its seconds without reading that."""
        try:
            package = importlib.import_module("mtkahypar")
        except ImportError as error:
            raise BenchmarkError("run `pip install mtkahypar`") from error
        model, answer = self.work / "model.hgr", self.work / "model.parts"
        flags = ["--parts", str(PARTS), "--scheme", scheme, "--by", "page", "--quiet"]
        run(self.binary, "partition", graph, *flags, "--export-hmetis", model)
        library = package.initialize(THREADS, False)
        context = library.context_from_preset(package.PresetType.DEFAULT)
        context.set_partitioning_parameters(PARTS, IMBALANCE, package.Objective.KM1)
        context.logging = False
        package.set_seed(seed)
        hypergraph, start = library.hypergraph_from_file(str(model), context), time.perf_counter()
        result = hypergraph.partition(context)
        seconds = time.perf_counter() - start
        result.write_partition_to_file(str(answer))
        found = self.partition(graph, scheme, "--by", "page", "--import-hmetis", answer)
        if found["volume"] != result.km1():
            raise BenchmarkError(f"Mt-KaHyPar's cut is {result.km1()}, and ours {found['volume']}")
        return found, seconds

    def beside_mt_kahypar(self, floors: Floors) -> str:
        graph, rows = self.data / "cnr-2000.u32", []
        for scheme in SCHEMES:
            runs: dict[str, list[tuple[Json, float]]] = {"Mt-KaHyPar, by page": []}
            for seed in SEEDS:
                runs["Mt-KaHyPar, by page"].append(self.mt_kahypar(graph, scheme, seed))
                for flags in ("--by page", "--sites infer", "--by page --model graph"):
                    found = self.partition(graph, scheme, *flags.split(), "--seed", str(seed))
                    runs.setdefault(f"`{flags}`", []).append((found, found["seconds"]))
            volumes = [
                statistics.median(found["volume"] for found, _ in of) for of in runs.values()
            ]
            times = [statistics.median(seconds for _, seconds in of) for of in runs.values()]
            for (name, of), volume, seconds in zip(runs.items(), volumes, times, strict=True):
                imbalance = max(found["imbalance"] for found, _ in of)
                rows.append(
                    [f"`{scheme}`", name, f"{volume:,}", f"{imbalance:.1%}", f"{seconds:.2f}"]
                )
            for title, ratio, most in (
                ("Volume by page over Mt-KaHyPar's", volumes[1] / volumes[0], 1.5),
                ("Time by page over Mt-KaHyPar's", times[1] / times[0], 1),
                ("Volume with inferred sites over Mt-KaHyPar's", volumes[2] / volumes[0], 3),
                ("Time with inferred sites over that by page", times[2] / times[1], 0.2),
            ):
                floors.judge(
                    f"{title}, `{scheme}`", f"{ratio:.2f}", f"at most {most}", ratio <= most
                )
        return report.table(["Scheme", "Partitioner", "Volume", "Imbalance", "Seconds"], rows)

    def models(
        self, graph: Path, sites: tuple[str | Path, ...], grains: tuple[str, ...]
    ) -> tuple[str, dict[tuple[str, str], Json]]:
        """The two tables, and the reports by model and scheme."""
        reports = {}
        for scheme in SCHEMES:
            stay = ["--from", "site-hash", "--expected-iterations", "0"]
            reports["site hashing", scheme] = self.partition(graph, scheme, *sites, *stay)
            for grain, model in ((g, m) for g in grains for m in ("hypergraph", "graph")):
                flags = [*(sites if grain == "site" else ()), "--by", grain, "--model", model]
                name = (
                    ACRONYMS.get((model, scheme), "SS") if grain == "site" else f"{model} by page"
                )
                reports[name, scheme] = self.partition(graph, scheme, *flags)
        sizes = (
            [name, size["stage"], *(f"{size[count]:,}" for count in ("vertices", "nets", "pins"))]
            for name, scheme in (("SP", "rowwise"), ("PS", "columnwise"), ("SS", "columnwise"))
            for size in reports[name, scheme]["model"]["sizes"]
        )
        iteration = statistics.median(r["sequential_iteration_seconds"] for r in reports.values())
        results = (
            [name, f"`{scheme}`", *_figures(found, iteration)]
            for (name, scheme), found in reports.items()
        )
        header = [
            "Model",
            "Scheme",
            "Seconds",
            "In iterations",
            "Volume",
            "Busiest part",
            "Messages",
            "Imbalance",
        ]
        found = reports["PS", "columnwise"]
        blocks = [
            (
                f"{found['pages']:,} pages, {found['links']:,} links, and {found['sites']['count']:,} sites, "
                f"{found['sites']['split']} of them split.\nA sequential iteration takes {iteration:.2g} s."
            ),
            report.table(["Model", "Stage", "Vertices", "Nets", "Pins"], sizes),
            report.table(header, results),
        ]
        for found in reports.values():
            found["sequential_iteration_seconds"] = iteration
        return "\n\n".join(blocks), reports

    def stanford(self, _: Floors) -> str:
        graph, sites = self.data / "wb-cs.stanford.edges.tsv", self.work / "sites.tsv"
        urls = (self.data / "wb-cs.stanford.urls").read_text(encoding="latin-1").splitlines()
        rows = (f"{page}\t{urlsplit(url).hostname}\n" for page, url in enumerate(urls))
        sites.write_text("".join(rows), encoding="utf-8")
        store = self.work / "stanford-store"
        run(self.binary, "convert", graph, "--pages", str(len(urls)), "-o", store, "--quiet")
        return self.models(store, ("--sites", sites), ("site", "page"))[0]

    def sample(self, _: Floors) -> str:
        graph = ROOT / "bench-data/rust-docs.tsv.gz"
        return self.models(graph, ("--sites", "path:1"), ("site", "page"))[0]

    def generate(self, *flags: str) -> Path:
        """A store of the crawl, which is kept for later runs."""
        store = self.work / "-".join(["crawl", *(flag.strip("-") for flag in flags)])
        if not store.exists():
            generate = shlex.join(
                [str(self.binary), "generate", "web", *CRAWL, *flags, "-q", "-o", "-"]
            )
            convert = shlex.join(
                [str(self.binary), "convert", "-", "--scheme", "partition", "-q", "-o", str(store)]
            )
            run(shutil.which("bash") or "bash", "-o", "pipefail", "-c", f"{generate} | {convert}")
        return store

    def crawl(self, floors: Floors) -> str:
        tables, reports = self.models(self.generate(), (), ("site",))
        for name, scheme in (("SP", "rowwise"), ("PS", "columnwise")):
            found = reports[name, scheme]
            iterations = found["seconds"] / found["sequential_iteration_seconds"]
            gain = reports["site hashing", scheme]["volume"] / found["volume"]
            floors.judge(
                f"Preprocessing for {name}, in iterations",
                f"{iterations:.2f}",
                "at most 10",
                iterations <= 10,
            )
            floors.judge(
                f"Site hashing's volume over {name}'s", f"{gain:.1f}", "at least 5", gain >= 5
            )
        return tables

    def without_topics(self, _: Floors) -> str:
        store, stay = (
            self.generate("--topics", "1"),
            ["--from", "site-hash", "--expected-iterations", "0"],
        )
        hashed, cut = (self.partition(store, "columnwise", *flags) for flags in (stay, []))
        return (
            f"With `--topics 1`, site hashing sends {hashed['volume']:,} entries columnwise, and PS\n"
            f"{cut['volume']:,}."
        )

    def repartitioning(self, _: Floors) -> str:
        graph, start, rows = self.work / "small-crawl", self.work / "start.tsv", []
        links = self.work / "small-crawl.tsv"
        run(self.binary, "generate", "web", "--pages", "1000000", "-o", links, "--quiet")
        run(self.binary, "convert", links, "--scheme", "partition", "-o", graph, "--quiet")
        for scheme in SCHEMES:
            for count in ("0", "1", "10", "100", "1000"):
                found = self.partition(
                    graph, scheme, "--from", "site-hash", "--expected-iterations", count
                )
                rows.append([f"`{scheme}`", count, *_moves(found, found["migration"])])
                if count == "0":
                    shutil.copy(self.output, start)
            found, before, after = (
                self.partition(graph, scheme),
                self.work / "before",
                self.work / "after",
            )
            run(
                self.binary,
                "convert",
                graph,
                "--scheme",
                "partition",
                "--partition",
                start,
                "-o",
                before,
            )
            moving = run(
                self.binary,
                "convert",
                before,
                "--scheme",
                scheme,
                "--partition",
                self.output,
                "-o",
                after,
            )
            moved = int(moving.output.splitlines()[-1].split()[1].replace(",", ""))
            rows.append([f"`{scheme}`", "afresh", *_moves(found, moved)])
        return report.table(
            ["Scheme", "Expected iterations", "Links moved", "Volume", "Imbalance"], rows
        )


def _figures(found: Json, iteration: float) -> list[str]:
    times = [f"{found['seconds']:.3g}", f"{found['seconds'] / iteration:,.1f}"]
    counts = (f"{found[count]:,}" for count in ("volume", "max_volume", "messages"))
    return [
        *(["", ""] if found["model"]["cut"] is None else times),
        *counts,
        f"{found['imbalance']:.1%}",
    ]


def _moves(found: Json, moved: int) -> list[str]:
    return [f"{moved / found['links']:.1%}", f"{found['volume']:,}", f"{found['imbalance']:.1%}"]


def main() -> int:
    args = study.parser(__doc__, "partition-results.md").parse_args()
    of = Study(args)
    studies = {
        "cnr-2000": of.beside_mt_kahypar,
        "stanford": of.stanford,
        "sample": of.sample,
        "repartitioning": of.repartitioning,
        "crawl": of.crawl,
        "no-topics": of.without_topics,
    }
    return study.write(args, studies)


if __name__ == "__main__":
    sys.exit(main())
