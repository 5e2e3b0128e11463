"""Runs the parts of a long check."""

import sys
from collections.abc import Callable, Iterator

Part = Callable[[], Iterator[tuple[bool, str]]]  # it yields whether each of its checks passed, and a line on it


def run_parts(*parts: Part) -> int:
    """Those that the command line names, or all. Returns the exit status."""
    by_name = {part.__name__: part for part in parts}
    failed = 0
    for name in sys.argv[1:] or by_name:
        print(name)
        for passed, line in by_name[name]():
            failed += not passed
            print(f"  {'ok    ' if passed else 'FAILED'}  {line}", flush=True)
    return int(failed > 0)
