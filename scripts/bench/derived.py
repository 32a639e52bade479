"""Workloads that are made from the crawl `web`, and kept in the work folder."""

import shutil
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bench.process import run
from bench.workload import LINK, Links, Workload

DANGLING_SHARE = 0.75


def _shuffled(links: Links, pages: int, chance: np.random.Generator) -> Links:
    ids = chance.permutation(pages).astype(np.uint64)
    keys = np.sort(ids[links["source"]] << np.uint64(32) | ids[links["target"]])
    links["source"], links["target"] = keys >> np.uint64(32), keys.astype(np.uint32)
    return links


def _dangling(links: Links, pages: int, chance: np.random.Generator) -> Links:
    """As if the crawl had stopped early: random pages lose their out-links."""
    linking, is_kept = np.flatnonzero(np.bincount(links["source"])), np.zeros(pages, dtype=bool)
    is_kept[chance.permutation(linking)[: round((1 - DANGLING_SHARE) * pages)]] = True
    return np.compress(is_kept[links["source"]], links)


RECIPES: dict[str, Callable[[Links, int, np.random.Generator], Links]] = {
    "shuffled": _shuffled,
    "dangling": _dangling,
}


def workload(name: str, data: Path, work: Path, binary: Path) -> Workload:
    """The one in `data`, or else the derived one of this name. `binary` writes its text."""
    if name not in RECIPES or (data / f"{name}.u32").exists():
        return Workload(name, data, work)
    web = Workload("web", data, work)
    folder = web.cached(".derived")
    text, pairs, store = (folder / f"{name}.{kind}" for kind in ("tsv", "u32", "store"))
    if not text.exists():
        folder.mkdir(exist_ok=True)
        links = np.fromfile(web.pairs, LINK)
        RECIPES[name](links, web.graph.pages, np.random.default_rng(1)).tofile(pairs)
        run(binary, "convert", pairs, "--scheme", "partition", "-o", store, "--quiet")
        run(binary, "export", store, "-o", text, "--quiet")
        shutil.rmtree(store)
    return Workload(name, folder, work)
