"""A worked example of a decoder of your own: WBF that will not undo a recent flip."""

import numpy as np
from numba import njit


@njit
def decode(y, graph, max_iterations=100, alpha=0.4, rest=3):
    """Flip the bit with the largest cost among those not flipped in the last `rest` iterations."""
    bits = y < 0
    failed = np.zeros(graph.m, np.bool_)
    weight = np.full(graph.m, np.inf)
    for j in range(graph.m):
        for i in graph.row_bits[graph.row_start[j] : graph.row_start[j + 1]]:
            failed[j] ^= bits[i]
            weight[j] = min(weight[j], abs(y[i]))

    free_from = np.zeros(graph.n, np.int64)
    iterations = 0
    while failed.any() and iterations < max_iterations:
        worst, largest = 0, -np.inf
        for i in range(graph.n):
            cost = -alpha * abs(y[i])
            for j in graph.col_checks[graph.col_start[i] : graph.col_start[i + 1]]:
                cost += weight[j] if failed[j] else -weight[j]
            if cost > largest and iterations >= free_from[i]:
                worst, largest = i, cost
        bits[worst] = not bits[worst]
        for j in graph.col_checks[graph.col_start[worst] : graph.col_start[worst + 1]]:
            failed[j] = not failed[j]
        iterations += 1
        free_from[worst] = iterations + rest
    return bits, iterations
