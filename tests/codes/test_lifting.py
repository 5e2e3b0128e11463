"""`construct qc`."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crbfsim
from crbfsim.codes.base_matrix import BaseMatrix, lifted
from crbfsim.codes.code import base_matrix_of
from crbfsim.codes.cycles import girth
from crbfsim.lifting.walks import closed_walks, least_lifting

AR4JA = "1 2 0 0 0\n0 3 1 1 1\n0 1 2 2 1\npunctured = 1\n"


@given(seed=st.integers(0, 10**6), lifting=st.integers(1, 40))
def test_the_shortest_walk_that_closes_is_the_girth(seed, lifting):
    rng = np.random.default_rng(seed)
    rows, columns = np.nonzero((rng.random((3, 5)) < 0.6) | np.eye(3, 5, dtype=bool) | np.eye(3, 5, 2, dtype=bool))
    base = BaseMatrix(lifting, (3, 5), rows, columns, rng.integers(lifting, size=len(rows)))
    walks = closed_walks(base, longest=10)
    found = min(12, girth(lifted(base)) or 12)
    assert walks.length[walks.sums @ base.shifts % lifting == 0].min(initial=12) == found
    assert least_lifting(base, found) <= lifting


@pytest.mark.parametrize(("columns", "lifting", "least"), [(4, 9, 8), (7, 21, 8), (8, 25, 8), (6, 113, 10), (3, 5, 4)])
def test_a_full_base_gets_its_girth(cli, columns, lifting, least):
    cli("construct", "qc", f"3x{columns}", "-z", lifting, "--girth", least, "-o", "a.qc")
    assert Path("a.qc").read_text().startswith(f"{columns} 3 {lifting}\n")
    assert girth(crbfsim.load_code("a.qc").h) >= least


def test_parallel_edges_are_parted_and_the_puncturing_stays(cli):
    Path("p.txt").write_text(AR4JA)
    assert "a first lifting by 4" in cli("construct", "qc", "p.txt", "-z", 64, "--girth", 8, "-o", "a.qc").stderr
    code = crbfsim.load_code("a.qc")
    assert base_matrix_of(code).lifting == 16 and girth(code.h) >= 8
    assert np.array_equal(code.punctured, np.arange(64, 128))
    assert np.array_equal(code.h.toarray().reshape(3, 64, 5, 64).sum(axis=3)[:, 7], np.loadtxt("p.txt", max_rows=3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("2x3 -z 500 --girth 14", "no Z gives girth 14: a closed walk of 12 edges"),
        ("3x6 -z 10 --girth 8", "3x6 with Z = 10: girth 8 needs circulants of size 11 or more"),
        ("3x4 -z 8 --girth 8 --max-time 0.01", "The best found is girth 6"),
        ("3x6 -z 50 --girth 7", "cannot be 7"),
        ("p.txt -z 61", "a proper factor of 3 or more, as 63 has"),
        ("20x40 -z 999 --girth 10", "too many closed walks"),
        ("0x4 -z 9", "0x4: must be"),
        ("3by6 -z 9", "3by6: no such file"),
    ],
)
def test_what_cannot_be_had_is_refused_with_the_reason(cli, arguments, message):
    Path("p.txt").write_text(AR4JA)
    assert message in cli("construct", "qc", *arguments.split(), "-o", "a.qc", status=2).stderr
    assert not Path("a.qc").exists()
