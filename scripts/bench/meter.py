"""Run a command and write its wall seconds, peak resident KiB and exit code to a file.

Usage: meter.py RESULT_FILE COMMAND...

Linux starts a child's `ru_maxrss` at its parent's peak, and the benchmark holds whole rank
vectors. This fresh interpreter stands between them, so the inherited figure is only about 10 MiB.
"""

import os
import sys
import time


def main() -> None:
    result_file, *command = sys.argv[1:]
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    seconds = time.perf_counter() - start
    with open(result_file, "w", encoding="ascii") as result:
        print(seconds, usage.ru_maxrss, os.waitstatus_to_exitcode(status), file=result)


if __name__ == "__main__":
    main()
