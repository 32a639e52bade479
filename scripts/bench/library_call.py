"""Rank a file of u32 pairs with a Python library, and print the seconds of that call alone.

Usage: library_call.py igraph|networkit PAIRS PAGES DAMPING TOLERANCE RANKS.npy
"""

import importlib
import sys
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Call = Callable[[], list[float]]


def _igraph(links: NDArray[np.uint32], pages: int, damping: float, _tolerance: float) -> Call:
    """PRPACK, its default solver, always works to 1e-10."""
    graph = importlib.import_module("igraph").Graph(pages, links.astype(np.int64), directed=True)
    return lambda: graph.pagerank(damping=damping)


def _networkit(links: NDArray[np.uint32], pages: int, damping: float, tolerance: float) -> Call:
    networkit = importlib.import_module("networkit")
    graph, centrality = networkit.Graph(pages, directed=True), networkit.centrality
    graph.addEdges(tuple(ends.astype(np.uint64) for ends in links.T))
    # It stops on the change in one iteration.
    stop, sinks = tolerance * (1 - damping) / damping, centrality.SinkHandling.DistributeSinks
    ranking = centrality.PageRank(graph, damping, stop, distributeSinks=sinks)
    ranking.norm = centrality.Norm.L1_NORM
    return lambda: ranking.run().scores()


def main() -> None:
    library, pairs, pages, damping, tolerance, output = sys.argv[1:]
    links = np.memmap(pairs, dtype=np.uint32, mode="r").reshape(-1, 2)
    load = {"igraph": _igraph, "networkit": _networkit}[library]
    call = load(links, int(pages), float(damping), float(tolerance))
    start = time.perf_counter()
    scores = call()
    print(time.perf_counter() - start)
    np.save(output, np.array(scores))


if __name__ == "__main__":
    main()
