"""Pieces of check-node updates that several decoders share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from crbfsim.native.jit import expanded, inline
from crbfsim.native.job import Graph, Job, new_vectors
from crbfsim.native.pointers import Pointer, on_stack
from crbfsim.native.simd import Vec, maximum, minimum

SCRATCH = 3  # scratch vectors for each edge of a check


@inline
def two_smallest(least: Vec, second: Vec, value: Vec) -> tuple[Vec, Vec]:
    """Take `value` into a running least and second least.

    The least over a check's other bits is then `second` for the bit that holds `least`, and `least` for the rest.
    """
    return minimum(least, value), minimum(second, maximum(least, value))


@inline
def check_scratch(job: Job, g: Graph, like: Any) -> Pointer:
    degree = 0
    for j in range(g.m):
        degree = max(degree, g.row_start[j + 1] - g.row_start[j])
    return new_vectors(job, SCRATCH * degree, like)


def for_each_check(function: Callable[..., None]) -> Any:
    """Make `sweep(g, scratch, state)`, which calls `function(g, j, first_edge, degree, scratch, state)` in order.

    For the commonest low degrees the degree is a constant, so that loops unroll and the scratch is registers.
    """
    update = expanded(function)

    def unrolled(degree: int) -> Any:
        room = SCRATCH * degree

        def run(g: Graph, start: int, like: Pointer, state: Any) -> None:
            scratch, first = on_stack(room, like), g.row_start[start]
            for j in range(start, g.run_end[start]):
                update(g, j, first, np.int64(degree), scratch, state)
                first += degree

        return inline(run)

    run_of_6, run_of_7, run_of_8 = unrolled(6), unrolled(7), unrolled(8)

    def sweep(g: Graph, scratch: Pointer, state: Any) -> None:
        start = np.int64(0)
        while start < g.m:
            degree = g.row_start[start + 1] - g.row_start[start]
            if degree == 6:
                run_of_6(g, start, scratch, state)
            elif degree == 7:
                run_of_7(g, start, scratch, state)
            elif degree == 8:
                run_of_8(g, start, scratch, state)
            else:
                for j in range(start, g.run_end[start]):
                    update(g, j, g.row_start[j], degree, scratch, state)
            start = g.run_end[start]

    return inline(sweep)
