"""The trapping sets that the two heuristic searches find: a beam from each root, and Stern's for light codewords.

A search is made of parts, which may run anywhere and in any order.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crbfsim.codes.code import Code
from crbfsim.native.cpus import thread_count
from crbfsim.native.threads import map_on_threads
from crbfsim.trapping.beam import beams, plan_beams
from crbfsim.trapping.codewords import SLACK, light_codewords
from crbfsim.trapping.measure import BestSets, bit_keys, measure

DEFAULT_SIZE = 14  # the largest a; it takes in the (12,4) and (14,4) sets of the Margulis code
BySize = dict[int, np.ndarray]

_STEPS_FOR_A_BIT_AND_EDGE = 300.0  # the work grows with the length and with the edges, between two limits
_LEAST_STEPS = 2e8
_MOST_STEPS = 3e9
# The search for codewords gets this share of the steps again. The longer the code, the less that search finds for its
# work, so beyond the length below its share falls as 1 / n.
_CODEWORD_SHARE = 0.5
_FULL_SHARE_LENGTH = 512
_STEPS_IN_A_PART = 1e8  # which take under a second


def search_steps(code: Code) -> float:
    """The work that a search of this code is given."""
    return float(np.clip(_STEPS_FOR_A_BIT_AND_EDGE * code.n * code.graph.edges, _LEAST_STEPS, _MOST_STEPS))


def codeword_steps(code: Code, steps: float) -> float:
    """The work of the search for codewords, beside so many `steps` of the beams."""
    return steps * _CODEWORD_SHARE * min(1, _FULL_SHARE_LENGTH / code.n)


@dataclass(frozen=True)
class Search:
    """`most_absorbing(a)` and `most_others(a)` say how many sets of size a are wanted.

    The beams find sets that hold one of the `roots`. Their images under the automorphisms are left to `orbits_of`.
    """

    code: Code
    roots: np.ndarray
    max_size: int
    most_absorbing: Callable[[int], int]
    most_others: Callable[[int], int]
    steps: float

    @cached_property
    def _groups_and_width(self) -> tuple[list[np.ndarray], int]:
        return plan_beams(self.code.graph, self.roots, self.max_size, self.steps * self.max_size / DEFAULT_SIZE)

    @property
    def _codeword_steps(self) -> float:
        return codeword_steps(self.code, self.steps)

    @property
    def beam_parts(self) -> int:
        return min(len(self._groups_and_width[0]), math.ceil(self.steps / _STEPS_IN_A_PART))

    @property
    def codeword_parts(self) -> int:
        return math.ceil(self._codeword_steps / _STEPS_IN_A_PART)

    def by_beams(self, part: int) -> list[np.ndarray]:
        """Each array holds sets of one size."""
        groups, width = self._groups_and_width
        own_beams = (
            beams(self.code.graph, roots, width * len(roots), self.max_size)
            for roots in groups[part :: self.beam_parts]
        )
        absorbing, others = self.best(sets for beam in own_beams for sets, _ in beam)
        return [*absorbing.values(), *others.values()]

    def codewords(self, parts: int = 1, part: int = 0) -> list[np.ndarray]:
        return list(light_codewords(self.code, self._codeword_steps / parts, seed=part).values())

    def best(self, by_beams: Iterable[np.ndarray], codewords: Iterable[np.ndarray] = ()) -> tuple[BySize, BySize]:
        """Of what the parts found, the absorbing sets and the others. Those with the fewest odd checks come first."""
        graph = self.code.graph
        keys = bit_keys(graph.n)
        sizes = range(1, self.max_size + 1)
        absorbing = {a: BestSets(graph, keys, a, self.most_absorbing(a)) for a in sizes}
        others = {a: BestSets(graph, keys, a, self.most_others(a)) for a in sizes if self.most_others(a)}
        for sets in by_beams:
            a = sets.shape[1]
            b, is_absorbing, _ = measure(graph, sets)
            absorbing[a].add(sets[is_absorbing], b[is_absorbing])
            if a in others:
                others[a].add(sets[~is_absorbing], b[~is_absorbing])

        by_weight = sorted(codewords, key=lambda words: words.shape[1])
        for words in by_weight:
            a = words.shape[1]
            if a <= by_weight[0].shape[1] + SLACK:
                best = absorbing.setdefault(a, BestSets(graph, keys, a, self.most_absorbing(a)))
                best.add(words, b=np.zeros(len(words), np.int32))
        return {a: best.sets() for a, best in absorbing.items()}, {a: best.sets() for a, best in others.items()}

    def run(self, threads: int | None) -> tuple[BySize, BySize]:
        """All of it, on this machine. The number of threads changes nothing."""
        threads = thread_count(threads)
        parts = range(self.beam_parts)
        rounds = (map_on_threads(self.by_beams, parts[first : first + threads], threads) for first in parts[::threads])
        return self.best((sets for found in rounds for part in found for sets in part), self.codewords())
