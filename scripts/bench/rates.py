"""What the machine can move at best, in bytes a second."""

import mmap
import os
import time
import timeit
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from bench.process import MIB, warm
from bench.study import Json

GB = 1e9

# The system splits a transfer of this size, and so keeps several under way.
PIECE = 16 * MIB


def disk_rates(folder: Path, size: int = 8192 * MIB) -> list[float]:
    """Written and then read front to back, past the page cache. By default no burst is as long."""
    file, chunk, rates = folder / "probe", mmap.mmap(-1, PIECE), []
    chunk.write(os.urandom(PIECE))
    descriptor = os.open(file, os.O_RDWR | os.O_CREAT | os.O_DIRECT)
    try:
        for transfer in (os.pwritev, os.preadv):
            start = time.perf_counter()
            moved = sum(transfer(descriptor, [chunk], place) for place in range(0, size, PIECE))
            rates.append(moved / (time.perf_counter() - start))
    finally:
        os.close(descriptor)
        file.unlink()
    return rates


def memory_rate() -> float:
    """Read by all cores, from an array far larger than the caches; the best of five."""
    cores = len(os.sched_getaffinity(0))
    words, seconds = np.ones((cores, 64 * MIB), dtype=np.uint64), []
    with ThreadPoolExecutor(cores) as pool:
        for _ in range(5):
            start = time.perf_counter()
            list(pool.map(np.max, words))
            seconds.append(time.perf_counter() - start)
    return words.nbytes / min(seconds)


def read_rate(file: Path) -> float:
    """By one thread, from the page cache; the best of four."""
    return file.stat().st_size / min(timeit.repeat(lambda: warm(file), number=1, repeat=4))


def bytes_in_passes(counters: Json, way: str) -> int:
    """What a rank's report counts as "read" or as "written"."""
    return sum(counters.get(f"{kind}_bytes_{way}", 0) for kind in ("link", "packet", "vector"))
