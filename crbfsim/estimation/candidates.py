"""The trapping sets among which a pilot chooses the proposal's components, and what it has learnt about them.

Learning is a smoothed cross-entropy update (Rubinstein and Kroese, 2004). After a round whose failures have the
importance weights w,

    a set's contribution    = half its old value + the sum of w over the failures drawn around it
    a group's shift         moves towards the one that makes its failures likeliest, each weighted by w

Sets are learnt about in *groups*, since there are more of them than draws. Searched sets are grouped by their class
(a, b), and those that failures have shown by their size and origin. The constants here affect the variance of an
estimate, and not its mean.
"""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crbfsim.estimation.arithmetic import log
from crbfsim.estimation.proposal import Proposal
from crbfsim.estimation.units import Model
from crbfsim.trapping.catalogue import Sets
from crbfsim.trapping.measure import bit_keys, measure
from crbfsim.trapping.symmetry import Symmetry, orbits_of

_LARGEST_SHOWN = 48  # bits in a set that is taken from a failure
_MOST_IMAGES = 4096  # the sets of one size that one round adds, their symmetric images included

# How the draws are shared out. The first two are defensive: they keep trying what has not yet failed.
_EVENLY = 0.1  # over the groups
_BY_ROOT = 0.2  # of the groups' contributions
_BY_GROUP = 0.4  # in proportion to the groups' contributions
_BY_ORBIT = 0.3  # in proportion to the orbits' contributions
_FOR_UNTRIED = 0.25  # on top of those, for the sets that the last round added

_MEMORY = 0.5  # the share of a contribution that outlasts a round
_DEEPER = 1.05  # multiplies the shift of a group that has never met a failure
_TINY = 1e-100  # keeps the square of a weight above 0
_THRESHOLD_STEPS = 12  # towards the share from which a set is sure to be kept


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / (weights.sum() or 1)


def _first_of_each(keys: np.ndarray) -> np.ndarray:
    """The place at which each key first stands, in the order of the keys."""
    is_ascending = (keys[1:] > keys[:-1]).all()  # as it is with BPSK, which spares the sorting
    return np.arange(len(keys)) if is_ascending else np.unique(keys, return_index=True)[1]


def _inclusion_probabilities(share: np.ndarray, budget: int) -> np.ndarray:
    """In proportion to each set's share, at most 1, and such that about `budget` sets are kept."""
    if len(share) <= budget:
        return np.ones(len(share))
    threshold = 1 / budget
    for _ in range(_THRESHOLD_STEPS):
        places_left = max(1, budget - np.count_nonzero(share >= threshold))
        threshold = share[share < threshold].sum() / places_left or threshold
    return np.minimum(1, share / threshold)


class _Found(NamedTuple):
    """Sets that are to be added. `members` lists their bits, set after set; the rest have an entry for each set."""

    members: np.ndarray
    size: np.ndarray
    orbit: np.ndarray
    kind: np.ndarray  # sets of one kind and origin are a group
    is_codeword: np.ndarray
    is_largest: np.ndarray


@dataclass
class _SetTable:
    """`members` lists the positions, set after set. The other arrays have an entry for each set."""

    members: np.ndarray
    size: np.ndarray
    group: np.ndarray
    orbit: np.ndarray  # the images of one set under the code's symmetries share this
    is_largest: np.ndarray
    is_untried: np.ndarray
    contribution: np.ndarray

    @staticmethod
    def empty() -> "_SetTable":
        numbers = np.zeros(0, np.int32)
        flags = np.zeros(0, bool)
        return _SetTable(
            members=numbers,
            size=numbers,
            group=numbers,
            orbit=numbers,
            is_largest=flags,
            is_untried=flags,
            contribution=np.zeros(0),
        )

    def followed_by(self, more: "_SetTable") -> "_SetTable":
        return _SetTable(**{name: np.append(array, getattr(more, name)) for name, array in vars(self).items()})


class Selection(NamedTuple):
    """A proposal, and where it came from."""

    proposal: Proposal
    candidate: np.ndarray  # the number of each of its components among the candidates
    inclusion: np.ndarray  # for each candidate, the probability that it had of being a component


class Candidates:
    def __init__(self, model: Model, searched: Sets, guessed_fer: float) -> None:
        self._model = model
        self._problem = problem = model.problem
        self._guessed_fer = guessed_fer
        self.distance = 0  # of the lightest codeword known, in bits sent; 0 if there is none
        self._sets = _SetTable.empty()
        self._group_numbers: dict[tuple[str, int], int] = {}  # by origin and kind
        self._group_shift = np.zeros(0)
        self._group_contribution = np.zeros(0)
        self._shown = np.zeros(0, np.uint64)  # the hashes of the sets that failures have shown, in ascending order

        self._symmetry = Symmetry(searched.generators, np.arange(problem.code.n))
        self._add_searched(searched)

    def with_only(self, searched: Sets) -> "Candidates":
        """Other sets, to which all that has been learnt about their classes applies."""
        other = copy.copy(self)
        other._sets = _SetTable.empty()
        other._group_numbers = dict(self._group_numbers)
        other._add_searched(searched)
        return other

    def __len__(self) -> int:
        return len(self._sets.size)

    def _add_searched(self, searched: Sets) -> None:
        found = _Found(
            members=searched.members,
            size=searched.a,
            orbit=searched.orbit,
            kind=(searched.a.astype(np.int64) << 32) + 2 * searched.b + searched.absorbing,
            is_codeword=searched.codeword,
            is_largest=searched.largest,
        )
        self._add(found, origin="searched")

    def _groups_of(self, kind: np.ndarray, size: np.ndarray, origin: str) -> np.ndarray:
        """The group of each of these sets. A new group's first shift supposes that it causes the whole FER."""
        kinds, place = np.unique(kind, return_inverse=True)
        known = self._group_numbers
        groups = np.array([known.setdefault((origin, each), len(known)) for each in kinds.tolist()], np.int32)
        count = np.bincount(place)
        mean_size = np.bincount(place, size) / count
        shift = self._model.first_shift(mean_size, log(count / self._guessed_fer + 1))
        new_shifts = shift[groups >= len(self._group_shift)]
        self._group_shift = np.append(self._group_shift, new_shifts)
        self._group_contribution = np.append(self._group_contribution, np.zeros(len(new_shifts)))
        return groups[place]

    def _positions(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The positions at which these columns are sent, column after column, and how many each has."""
        by_column = np.argsort(self._model.columns, kind="stable")
        ends = np.searchsorted(self._model.columns[by_column], np.arange(self._problem.code.n + 1))
        copies = np.diff(ends)[columns]
        turn = np.arange(copies.sum()) - np.repeat(np.cumsum(copies) - copies, copies)
        return by_column[np.repeat(ends[columns], copies) + turn], copies

    def _add(self, found: _Found, origin: str) -> None:
        """A set becomes the positions at which its bits are sent, of which no two may share their inputs."""
        count = len(found.size)
        owner = np.repeat(np.arange(count), found.size)
        positions, copies = self._positions(found.members)
        distances = np.bincount(owner, copies, count)[found.is_codeword].tolist()
        self.distance = int(min(filter(None, [self.distance, *distances]), default=0))

        is_wanted = np.ones(count, bool)
        if self._problem.on_information:
            is_wanted = np.bincount(owner, np.isin(found.members, self._problem.code.info_bits), count) > 0
        owner = np.repeat(owner, copies)
        apart = _first_of_each(owner * len(self._model.columns) + self._model.owners[positions])
        apart = apart[is_wanted[owner[apart]]]
        size = np.bincount(owner[apart], minlength=count)
        kept = size > 0
        added = _SetTable(
            members=positions[apart].astype(np.int32),
            size=size[kept],
            group=self._groups_of(found.kind[kept], size[kept], origin),
            orbit=found.orbit[kept] + self._sets.orbit.max(initial=-1) + 1,
            is_largest=found.is_largest[kept],
            is_untried=np.full(np.count_nonzero(kept), origin != "searched"),
            contribution=np.zeros(np.count_nonzero(kept)),
        )
        self._sets = self._sets.followed_by(added)

    def add_patterns(self, patterns: np.ndarray, origin: str) -> None:
        """Add the sets that these rows of 0 and 1 mark, and their symmetric images. The earlier rows come first."""
        code = self._problem.code
        keys = bit_keys(code.n)
        sizes = patterns.sum(axis=1)
        by_size: list[_Found] = []
        new_hashes = []
        for size in np.unique(sizes[(sizes > 0) & (sizes <= _LARGEST_SHOWN)]).tolist():
            shown = np.nonzero(patterns[sizes == size])[1].reshape(-1, size)
            hashes = keys[shown].sum(axis=1)
            is_new = np.searchsorted(self._shown, hashes) == np.searchsorted(self._shown, hashes, side="right")
            rows, orbit, _ = orbits_of(shown[is_new], self._symmetry, _MOST_IMAGES)
            if not len(rows):
                continue
            new_hashes.append(keys[rows].sum(axis=1))
            is_codeword = measure(code.graph, rows).b == 0
            found = _Found(
                members=rows.ravel(),
                size=np.full(len(rows), size),
                orbit=orbit + len(by_size) * len(patterns),
                kind=2 * size + is_codeword,
                is_codeword=is_codeword,
                is_largest=np.zeros(len(rows), bool),
            )
            by_size.append(found)
        if by_size:
            self._shown = np.sort(np.concatenate([self._shown, *new_hashes]))
            self._add(_Found._make(map(np.concatenate, zip(*by_size, strict=True))), origin)

    def _shares(self) -> np.ndarray:
        """The share of the draws that each set deserves."""
        sets = self._sets
        contribution = self._group_contribution
        of_group = (
            _EVENLY / len(contribution)
            + _BY_ROOT * _normalised(np.sqrt(contribution))
            + _BY_GROUP * _normalised(contribution)
        )
        of_orbit = _normalised(np.bincount(sets.orbit, sets.contribution))
        orbit_size = np.bincount(sets.orbit)[sets.orbit]
        share = of_group[sets.group] / np.bincount(sets.group)[sets.group]
        share += _BY_ORBIT * of_orbit[sets.orbit] / orbit_size
        share += _FOR_UNTRIED * share.sum() * _normalised(sets.is_untried / orbit_size)
        return _normalised(share)

    def select(self, budget: int, uniform: float) -> Selection:
        """A proposal of about `budget` sets, by systematic sampling. A set that is kept stands for those dropped."""
        sets = self._sets
        share = self._shares()
        inclusion = _inclusion_probabilities(share, budget)
        hits = np.diff(np.floor(np.cumsum(inclusion) + uniform), prepend=0)
        kept = np.flatnonzero(hits + (inclusion == 1))
        kept = kept[np.lexsort((sets.group[kept], sets.size[kept]))]  # components that are alike run faster in a row

        size = sets.size[kept]
        start = np.concatenate([[0], np.cumsum(size)])
        places = np.repeat(np.cumsum(sets.size)[kept] - start[1:], size) + np.arange(start[-1])
        share_of_kept = _normalised(share[kept] / inclusion[kept])
        proposal = Proposal(
            start=start.astype(np.int32),
            members=sets.members[places],
            share=share_of_kept,
            log_share=log(share_of_kept),
            shift=self._group_shift[sets.group[kept]].astype(np.float32),
            largest=sets.is_largest[kept],
        )
        return Selection(proposal, kept, inclusion)

    def learn(
        self, selection: Selection, chosen: np.ndarray, weights: np.ndarray, *, push: np.ndarray, exposure: np.ndarray
    ) -> None:
        """From one round's failures, as `Draws` gives them, and the share of the FER that each stands for."""
        sets = self._sets
        candidates = selection.candidate[chosen]
        groups = sets.group[candidates]
        sets.contribution = _MEMORY * sets.contribution + np.bincount(candidates, weights, len(sets.size))
        # A set that was unlikely to be kept speaks for others of its group, but with a large variance: hence the root.
        for_group = weights / np.sqrt(selection.inclusion[candidates])
        by_group = np.bincount(groups, for_group, len(self._group_shift))
        self._group_contribution = _MEMORY * self._group_contribution + by_group
        self._learn_shifts(groups, weights, push, exposure)
        sets.is_untried = np.zeros_like(sets.is_untried)

    def _learn_shifts(self, groups: np.ndarray, weights: np.ndarray, push: np.ndarray, exposure: np.ndarray) -> None:
        """The old shift counts as one more failure, beside the effective sample size of the new ones."""
        shift = self._group_shift
        weights = weights / (weights.max(initial=0) or 1) + _TINY
        total = np.bincount(groups, weights, len(shift))
        squares = np.bincount(groups, weights * weights, len(shift))
        failed = total > 0
        pushed, exposed = (np.bincount(groups, weights * each, len(shift))[failed] for each in (push, exposure))
        effective_size = total[failed] ** 2 / squares[failed]
        shift[failed] += (pushed / exposed - shift[failed]) * effective_size / (effective_size + 1)
        shift[self._group_contribution == 0] *= _DEEPER
        self._group_shift = np.clip(shift, *self._model.shift_range)
