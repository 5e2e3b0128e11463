"""The kernel that takes one frame at a time must give the very output of the one with a frame in each lane."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import crbfsim
from crbfsim.channel.frames import Source
from crbfsim.channel.kinds.awgn import Awgn
from crbfsim.channel.kinds.bsc import Bsc
from crbfsim.codes.base_matrix import BaseMatrix, lifted
from crbfsim.decoders.table import DECODERS
from crbfsim.decoding.circulants import goes_by_circulants, layout_of
from tests.decoders import twins
from tests.helpers import noisy_frames

ROW_DEGREES = (6, 8, 0, 7, 1, 6, 12)
COLUMNS = 15  # of which the last has no check
FLOATS = ("min-sum", {"schedule": "layered", "scale": 0.75, "max_iterations": 6})
INTEGERS = ("fixed-min-sum", {"llr_bits": 4, "max_iterations": 6})  # flooding, and so coarse that many values are 0


def quasi_cyclic(lifting, seed, **options):
    rng = np.random.default_rng(seed)
    rows = np.repeat(np.arange(len(ROW_DEGREES)), ROW_DEGREES)
    columns = np.concatenate([rng.choice(COLUMNS - 1, degree, replace=False) for degree in ROW_DEGREES])
    shifts = rng.choice([0, 1, lifting - 1, *rng.integers(lifting, size=9)], len(rows))
    return crbfsim.Code(lifted(BaseMatrix(lifting, (len(ROW_DEGREES), COLUMNS), rows, columns, shifts)), **options)


def by_circulants(chosen):
    return mock.patch("crbfsim.decoding.message_passing.goes_by_circulants", return_value=chosen)


def test_without_the_early_stop_it_gives_what_lanes_do():
    code = quasi_cyclic(70, seed=1)
    y = np.vstack([noisy_frames(code, sigma, 9)[1] for sigma in (0.2, 0.8)])
    outputs = []
    for chosen in True, False:
        with by_circulants(chosen):
            outputs.append(
                crbfsim.decode(code, y, FLOATS[0], sigma=0.6, soft_output=True, early_stop=False, **FLOATS[1])
            )
    assert all(np.array_equal(a, b) for a, b in zip(*(vars(each).values() for each in outputs), strict=True))
    assert (outputs[0].iterations == 6).all() and 0 < outputs[0].converged.sum() < len(y)


@pytest.mark.parametrize(("name", "params"), [FLOATS, INTEGERS], ids=str)
def test_agrees_with_its_twin(name, params):
    code = quasi_cyclic(70, seed=1)
    y = np.vstack([noisy_frames(code, sigma, 9)[1] for sigma in (0.2, 0.4, 0.5, 0.8)])
    params = DECODERS[name].configure(code, params).all_params
    with by_circulants(True):
        out = crbfsim.decode(code, y, name, sigma=0.6, **params)
    bits, iterations, converged = twins.decode(code, y, name, sigma=0.6, **params)
    assert {0, 1, 2, 6} <= set(iterations) and not converged.all()
    assert np.array_equal(out.bits, bits)
    assert np.array_equal(out.iterations, iterations)
    assert np.array_equal(out.converged, converged)


@pytest.mark.parametrize(("name", "params"), [FLOATS, INTEGERS], ids=str)
@given(
    lifting=st.integers(64, 200),
    seed=st.integers(0, 99),
    channel=st.sampled_from([Awgn(3.0), Awgn(6.0), Bsc(0.01)]),
    start=st.sampled_from([0, 21, 2**32 - 20]),
)
@example(lifting=128, seed=0, channel=Awgn(5.0), start=0)
@example(lifting=163, seed=0, channel=Awgn(3.0), start=0)  # its noise ends within a group of four vectors
def test_agrees_with_the_lanes_on_any_lifting(name, params, lifting, seed, channel, start):
    code = quasi_cyclic(lifting, seed, punctured=[3, 2 * lifting])
    setting = DECODERS[name].configure(code, params)
    batch = replace(Source(code, channel, seed).batch(start, start + 40, threads=2), wants_soft=True)
    with by_circulants(True):
        output = setting.decode(batch)
    with by_circulants(False):
        expected = setting.decode(batch)
    for field in "decided", "iterations", "converged", "flip_work":
        assert np.array_equal(getattr(output, field), getattr(expected, field)), field
    iterated = expected.iterations > 0
    assert iterated.any() and np.array_equal(output.soft[iterated], expected.soft[iterated])


def test_rotations_align_at_least_a_spanning_tree_of_the_circulants():
    code = crbfsim.load_code("5g-nr-25344-8448")
    layout = layout_of(code, np.float32)
    aligned = np.count_nonzero(layout.row_slots % 64 == 0) / layout.strips
    assert aligned >= layout.layers + layout.columns - 1


def test_only_one_round_of_bpsk_or_qpsk_has_a_frame_source_of_its_own():
    code = quasi_cyclic(64, seed=1)
    repeating = crbfsim.Code(code.h, sent_bits=[*range(code.n), 0])

    def has_own(code, channel):
        return Source(code, channel, seed=1).batch(0, 16).by_frame() is not None

    assert has_own(code, Awgn(1.0)) and has_own(code, Awgn(1.0, "qpsk"))
    assert not has_own(code, Awgn(1.0, "16qam")) and not has_own(repeating, Awgn(1.0))


def test_the_codes_that_go_by_circulants():
    assert goes_by_circulants(crbfsim.load_code("5g-nr-25344-8448"), np.int8)
    assert goes_by_circulants(quasi_cyclic(300, seed=1), np.float32)
    assert not goes_by_circulants(crbfsim.load_code("5g-nr-8000-6000"), np.float32)  # its blocks are cut
    two_in_a_block = BaseMatrix(2048, (1, 2), np.array([0, 0, 0]), np.array([0, 0, 1]), np.array([0, 5, 1]))
    assert not goes_by_circulants(crbfsim.load_code(lifted(two_in_a_block)), np.float32)
