"""The facts about a code that `crbfsim info` prints."""

from typing import Any

import numpy as np

from crbfsim.codes.code import Code
from crbfsim.codes.cycles import girth, short_cycles
from crbfsim.steps import step


def _degree_counts(start: np.ndarray) -> dict[int, int]:
    degrees, counts = np.unique(np.diff(start), return_counts=True)
    return dict(zip(degrees.tolist(), counts.tolist(), strict=True))


def describe(code: Code) -> dict[str, Any]:
    with step("describing the code", ones=code.graph.edges):
        rank = code.rank  # first, since it may be refused
        four, six = short_cycles(code.h)
        shortest = girth(code.h)
    facts = {
        "name": code.name,
        "n": code.n,
        "m": code.m,
        "rank": rank,
        "k": code.k,
        "punctured": len(code.punctured),
        "sent": len(code.sent_bits),
        "rate": code.rate,
        "ones": code.graph.edges,
        "column_degrees": _degree_counts(code.graph.col_start),
        "row_degrees": _degree_counts(code.graph.row_start),
        "girth": shortest,
        "four_cycles": four,
        "six_cycles": six,
        "info_bits_first": bool(np.array_equal(code.info_bits, np.arange(code.k))),
        "digest": code.digest,
    }
    if code.transmissions > 1:
        facts["transmissions"] = code.transmissions
    if code.origin:
        facts["origin"] = code.origin
    return facts
