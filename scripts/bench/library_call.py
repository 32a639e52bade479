"""Rank a graph with a Python library, and print the seconds of that call alone.

Usage: library_call.py igraph|networkit TEXT PAIRS PAGES DAMPING TOLERANCE RANKS.npy
"""

import importlib
import sys
import time
from collections.abc import Callable

import numpy as np

Call = Callable[[], list[float]]


def _igraph(text: str, pages: int, damping: float) -> Call:
    """PRPACK, its default solver, always works to 1e-10."""
    # From an array it would make a Python list for each link.
    graph = importlib.import_module("igraph").Graph.Read_Edgelist(text, directed=True)
    graph.add_vertices(pages - graph.vcount())
    return lambda: graph.pagerank(damping=damping)


def _networkit(pairs: str, pages: int, damping: float, tolerance: float) -> Call:
    links = np.memmap(pairs, dtype=np.uint32, mode="r").reshape(-1, 2)
    networkit = importlib.import_module("networkit")
    graph, centrality = networkit.Graph(pages, directed=True), networkit.centrality
    graph.addEdges(tuple(ends.astype(np.uint64) for ends in links.T))
    # It stops on the change in one iteration.
    stop, sinks = tolerance * (1 - damping) / damping, centrality.SinkHandling.DistributeSinks
    ranking = centrality.PageRank(graph, damping, stop, distributeSinks=sinks)
    ranking.norm = centrality.Norm.L1_NORM
    return lambda: ranking.run().scores()


def main() -> None:
    library, text, pairs, pages, damping, tolerance, output = sys.argv[1:]
    if library == "igraph":
        call = _igraph(text, int(pages), float(damping))
    else:
        call = _networkit(pairs, int(pages), float(damping), float(tolerance))
    start = time.perf_counter()
    scores = call()
    print(time.perf_counter() - start)
    np.save(output, np.array(scores))


if __name__ == "__main__":
    main()
