"""Counts the work that code does, in lines run: the same number on any machine, at any load.

Compiled code cannot be traced, so the counting is done by a child process that runs this
repository's source interpreted. What a built-in function does inside, such as `sorted` or a list's
`copy`, counts as one line; the benchmark `make bench ARGS=growth` sees that too.
"""

import inspect
import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

SUPPORT = Path(__file__).resolve().parent
PATIENCE_SECONDS = 300


def lines_run(prepare, *counts, **terms):
    """For each count, the lines run by the function that `prepare(count, **terms)` returns.

    `prepare` must be defined at the top level of its file, and the terms must fit in JSON. Its own
    work is not counted.
    """
    source = Path(inspect.getfile(prepare))
    path = os.pathsep.join(map(str, [SUPPORT.parents[1], SUPPORT, source.parent]))
    child = subprocess.run(
        [sys.executable, __file__, source, prepare.__name__, json.dumps([counts, terms])],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert child.returncode == 0, child.stderr
    return json.loads(child.stdout.splitlines()[-1])


def growth(prepare, count, **terms):
    """How many times as much work there is at ten times the count.

    It is about 1 for constant work, 10 for linear work and 100 for quadratic work.
    """
    few, many = lines_run(prepare, count, 10 * count, **terms)
    return many / few


def _count_lines(work):
    lines = 0

    def trace(frame, event, argument):
        nonlocal lines
        lines += event == "line"
        return trace

    sys.settrace(trace)
    try:
        work()
    finally:
        sys.settrace(None)
    return lines


if __name__ == "__main__":
    file, name, arguments = sys.argv[1:]
    sizes, keys = json.loads(arguments)
    function = runpy.run_path(file)[name]
    assert sys.modules["exchange.engine"].__file__.endswith(".py"), "the rules are compiled"
    print(json.dumps([_count_lines(function(size, **keys)) for size in sizes]))
