"""Runs one command and measures it from outside."""

import os
import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

METER = Path(__file__).with_name("meter.py")
MIB = 1 << 20

# The exit code of `timeout`.
TIMED_OUT = 124


class BenchmarkError(Exception):
    """The benchmark cannot go on: an input is missing, or a tool failed to give any answer."""


class ExitCodeError(BenchmarkError):
    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class Process:
    seconds: float
    peak_bytes: int
    output: str


def run(*command: str | Path, stdin: Path = Path(os.devnull)) -> Process:
    """Run `command`, whose first word is a path, and collect both of its output streams."""
    words = [str(word) for word in command]
    with tempfile.NamedTemporaryFile("r") as result, stdin.open("rb") as source:
        meter = subprocess.run(
            [sys.executable, "-I", "-S", str(METER), result.name, *words],
            stdin=source,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            check=False,
        )
        if meter.returncode != 0:
            raise BenchmarkError(f"cannot run `{shlex.join(words)}`:\n{meter.stdout}")
        seconds, peak_kib, exit_code = result.read().split()
    if exit_code != "0":
        message = f"`{shlex.join(words)}` exited with {exit_code}:\n{meter.stdout}"
        raise ExitCodeError(message, int(exit_code))
    return Process(float(seconds), int(peak_kib) * 1024, meter.stdout)


def run_within(seconds: float, *command: str | Path) -> Process | None:
    """`None` if it had to be stopped."""
    try:
        return run("/usr/bin/timeout", str(seconds), *command)
    except ExitCodeError as error:
        if error.code != TIMED_OUT:
            raise
        return None


def launcher(mpirun: Path, processes: int, *flags: str) -> list[str | Path]:
    """The words that start so many processes under Open MPI."""
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return [mpirun, *as_root, *flags, "-np", str(processes)]


def warm(file: Path) -> None:
    """Bring `file` into the page cache, so that the first tool to read it pays no more."""
    with file.open("rb", buffering=0) as reader:
        while reader.read(8 * MIB):
            pass
