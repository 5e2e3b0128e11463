"""The cheap parts of a design, each against a plain count on the lifted graph."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crbfsim
from crbfsim.channel.kinds.awgn import Awgn
from crbfsim.channel.kinds.bsc import Bsc
from crbfsim.codes.base_matrix import BaseMatrix, lifted
from crbfsim.designing import cycles
from crbfsim.designing.cycles import CycleCost, Weighing
from crbfsim.designing.family import family_of, first_lifting
from crbfsim.designing.screens import blame_of, candidate_shifts
from crbfsim.experiments.locating import locate
from crbfsim.formats.protograph import load_protograph
from crbfsim.lifting.walks import closed_walks
from crbfsim.trapping.codewords import light_codewords

EDGES = np.array([[1, 1, 1, 0, 1], [1, 1, 0, 1, 1], [1, 0, 1, 1, 1], [1, 1, 0, 0, 0]])
Z = 7
COUNT = int(EDGES.sum())


def base_of(shifts):
    return BaseMatrix(Z, EDGES.shape, *np.nonzero(EDGES), np.array(shifts))


any_shifts = st.lists(st.integers(0, Z - 1), min_size=COUNT, max_size=COUNT)


@pytest.fixture(autouse=True)
def few_walks(monkeypatch):
    monkeypatch.setattr(cycles, "_ENOUGH_WALKS", 500)
    monkeypatch.setattr("crbfsim.designing.screens._GLANCE", 0.01)
    monkeypatch.setattr("crbfsim.designing.screens._STEPS", 1)


@given(any_shifts)
def test_each_closed_walk_of_four_is_z_cycles_with_its_ace(shifts):
    base = base_of(shifts)
    h = lifted(base).toarray().astype(int)
    degrees = h.sum(axis=0)
    expected = [
        degrees[a] + degrees[b] - 4
        for a, b in itertools.combinations(range(h.shape[1]), 2)
        for _ in itertools.combinations(range(h[:, a] @ h[:, b]), 2)
    ]
    walks = closed_walks(base, longest=4)
    assert sorted(walks.ace[walks.sums @ base.shifts % Z == 0].repeat(Z)) == sorted(expected)


def test_a_limit_on_length_and_ace_drops_just_the_walks_above_it():
    base = base_of(np.zeros(COUNT, int))
    every, limited = closed_walks(base, longest=8), closed_walks(base, longest=8, most_with_ace=10)
    within = every.take(np.flatnonzero(every.length + every.ace <= 10))
    assert 0 < len(within.length) < len(every.length) and (within.sums != limited.sums).nnz == 0


@given(any_shifts, st.integers(0, COUNT - 1), st.integers(0, Z - 1))
def test_the_cost_of_each_growth_is_that_of_the_walks_that_it_closes(shifts, edge, first_growth):
    walks = closed_walks(base_of(shifts), longest=10)
    walks = walks.take(np.flatnonzero(walks.length > 4))
    cost = CycleCost(walks, Weighing(per_bit=2, per_ace=1), base_of(shifts))
    cost.grow(0, first_growth)
    weights = 2.0 ** -(walks.length + walks.ace) * (walks.sums.toarray()[:, edge] != 0)
    grown = cost.shifts + np.outer(np.arange(Z), np.arange(len(shifts)) == edge)
    assert cost.by_growth(edge) == pytest.approx([weights @ (walks.sums @ each % Z == 0) for each in grown], abs=0)


def test_a_set_blames_the_circulants_of_its_cycles():
    base = base_of(np.zeros(COUNT, int))
    sets = np.zeros((2, 5 * Z), np.uint8)
    sets[0, [2 * Z, 4 * Z]] = 1  # they share the checks of block rows 0 and 2
    sets[1, [0, Z + 1]] = 1  # they share none
    blame = blame_of(base, sets, weights=np.array([8.0, 1.0]))
    assert np.array_equal(blame, 2 * (np.isin(base.rows, [0, 2]) & np.isin(base.columns, [2, 4])))


@pytest.mark.parametrize("name", ["ieee802.16e-576-288", "ieee802.11n-648-324", "5g-nr-1440-720", "ccsds-tc-128-64"])
def test_a_candidate_keeps_the_size_the_degrees_the_puncturing_and_a_cheap_parity_part(name):
    first = crbfsim.load_code(name)
    family = family_of(first)
    assert family.keeps_parity_part == (not name.startswith("ccsds"))
    for blame in None, np.ones(len(family.base.shifts)):
        code = family.code(candidate_shifts(family, family.base.shifts, blame, lambda _: False, key=1))
        assert (code.n, code.k) == (first.n, first.k) and np.array_equal(code.sent_bits, first.sent_bits)
        assert all(np.array_equal(code.h.sum(axis=axis), first.h.sum(axis=axis)) for axis in (0, 1))
        changed = (code.h != first.h).nonzero()[1]
        assert len(changed) and (changed.max() < first.k or not family.keeps_parity_part)


def test_light_codewords_are_broken():
    base = family_of(first_lifting(load_protograph("3x6"), 13)).base
    twice = base.shifts.reshape(3, 6)[:, [0, 0, 2, 3, 4, 5]].ravel()  # which gives words of weight 2
    family = family_of(crbfsim.Code(lifted(base._replace(shifts=twice))))

    def distance(is_too_light):
        shifts = candidate_shifts(family, family.base.shifts, 1.0 * (base.columns == 5), is_too_light, key=2)
        return None if shifts is None else min(light_codewords(family.code(shifts), 1e7))

    assert distance(lambda _: False) == 2 and distance(lambda weight: weight < 6) >= 6
    assert distance(lambda _: True) is None


@pytest.mark.parametrize(
    ("link", "curve"),
    [
        (Awgn(), lambda at: min(1, 10 ** (-20 * (at.value - 0.6)))),
        (Awgn(), lambda at: min(1, 10 ** (6 - 3 * at.value)) + 10 ** (-3 - at.value / 2)),
        (Bsc(), lambda at: min(1, 155 * at.value**3)),
    ],
)
def test_a_rate_is_located_from_few_points(link, curve):
    asked = []
    point = locate(link, lambda at: asked.append(at) or curve(at), 1e-10)
    assert 0.5e-10 < curve(point) < 2e-10 and len(asked) < 12


def test_a_rate_that_is_never_reached_is_refused():
    with pytest.raises(crbfsim.InputError, match="does not cross 1e-10"):
        locate(Awgn(), lambda _: 1e-3, 1e-10)
