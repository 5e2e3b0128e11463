"""What bits and checks have in common: on each edge a node sends a product over its other edges.

An array of messages has one row for each type of edge. The row holds a density, in whatever form makes the node's
rule a product.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np
import scipy.sparse as sp

from crbfsim.evolution.ensemble import Kind

Product = Callable[[Any, Any], Any]


def _power(x: np.ndarray, exponent: int, times: Product) -> Any:
    """By squaring. None stands for the empty product."""
    if exponent < 2:
        return x if exponent else None
    half = _power(x, exponent // 2, times)
    return times(times(half, half), x if exponent % 2 else None)


class Nodes:
    """All bits, or all checks. A *socket* is the edges of one type at one kind of node."""

    def __init__(self, kinds: list[Kind]) -> None:
        alike = defaultdict(list)
        for number, kind in enumerate(kinds):
            alike[tuple(kind.degrees.values())].append(number)
        alike.pop((), None)
        # Kinds with the same degrees are worked on together: the degrees, and the types of the edges by (socket, kind).
        self._groups = [(degrees, np.array([list(kinds[k].degrees) for k in own]).T) for degrees, own in alike.items()]
        self.kind = np.concatenate([np.tile(own, len(degrees)) for degrees, own in alike.items()])  # of each socket
        self.type = np.concatenate([types.ravel() for _, types in self._groups])

        edges = np.array([kinds[k].amount * kinds[k].degrees[t] for k, t in zip(self.kind, self.type, strict=True)])
        of_type = np.bincount(self.type, edges)
        self.type_shares = of_type / of_type.sum()
        self._mixing = sp.csr_array((edges / of_type[self.type], (self.type, np.arange(len(edges)))))
        self._kinds = len(kinds)
        self._connected, self._first_socket = np.unique(self.kind, return_index=True)

    def others(self, messages: np.ndarray, product: Product = np.multiply, unit: Any = 1) -> np.ndarray:
        """For each socket, the product of the messages on all the node's edges but one of that socket."""

        def times(a: Any, b: Any) -> Any:
            return b if a is None else a if b is None else product(a, b)

        rows = []
        for degrees, types in self._groups:
            incoming = messages[types]
            all_but_one = [_power(x, degree - 1, times) for x, degree in zip(incoming, degrees, strict=True)]
            whole = list(map(times, all_but_one, incoming))
            before = [None, *accumulate(whole[:-1], times)]
            after = [None, *accumulate(whole[:0:-1], times)][::-1]
            for earlier, own, later in zip(before, all_but_one, after, strict=True):
                row = times(times(earlier, own), later)
                rows.append(np.broadcast_to(unit, incoming[0].shape) if row is None else row)
        return np.concatenate(rows)

    def mixed(self, sockets: np.ndarray) -> np.ndarray:
        """The mean over the sockets of each type, by their numbers of edges."""
        return sockets if len(sockets) == 1 else self._mixing @ sockets

    def answers(self, messages: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The messages of bits that have a factor of their `own`, and for each kind the product over all its edges."""
        others = self.others(messages)
        totals = np.ones((self._kinds, *messages.shape[1:]), messages.dtype)
        totals[self._connected] = others[self._first_socket] * messages[self.type[self._first_socket]]
        return self.mixed(others * own[self.kind]), totals
