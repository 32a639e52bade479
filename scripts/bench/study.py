"""What the scripts that write a page's tables have in common."""

import argparse
import json
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bench import report
from bench.process import BenchmarkError, run

ROOT = Path(__file__).resolve().parents[2]

# One of streamrank's reports, or part of one.
Json = dict[str, Any]


def parser(description: str | None, page: str) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    add = arguments.add_argument
    add("--data", type=Path, required=True, help="folder of graphs, as for benchmark.py")
    add("--work", type=Path, default=ROOT / "target/benchmark", help="folder for stores")
    add("--docs", type=Path, default=ROOT / "docs" / page, help="the page to update")
    add("--streamrank", type=Path, default=ROOT / "target/release/streamrank", help="the binary")
    add(
        "--only", nargs="+", metavar="BLOCK", help="the blocks of the page to update (default: all)"
    )
    return arguments


def reported(work: Path, *command: str | Path) -> Json:
    """Run a command of streamrank's that takes --report, and return its report."""
    file = work / "report.json"
    print(" ", *command[1:], file=sys.stderr)
    run(*command, "--report", file, "--quiet")
    found: Json = json.loads(file.read_text(encoding="utf-8"))
    return found


class Floors:
    """Figures beside the floors that they must meet."""

    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.are_met = True

    def judge(self, title: str, figure: str, floor: str, is_met: bool) -> None:
        self.rows.append(report.floor_row(title, figure, floor, is_met))
        self.are_met &= is_met

    def table(self) -> str:
        return report.table(report.FLOOR_HEADER, self.rows)


def write(args: argparse.Namespace, studies: Mapping[str, Callable[[Floors], str]]) -> int:
    """Replace each named block by its study's text and floors, and return the exit code."""
    docs, names, are_met = args.docs, args.only or list(studies), True
    try:
        args.work.mkdir(parents=True, exist_ok=True)
        for name in names:
            report.around_results(docs, name)  # Fail now on missing markers, not later.
        for name in names:
            floors = Floors()
            blocks = [f"Run on {report.date_and_hardware()}.", studies[name](floors)]
            blocks += [floors.table()] if floors.rows else []
            report.replace_results(docs, "\n\n".join(blocks), name)
            are_met &= floors.are_met
    except (BenchmarkError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0 if are_met else 1
