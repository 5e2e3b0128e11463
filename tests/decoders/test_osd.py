"""Ordered statistics, alone and after message passing."""

import json

import numpy as np
import pytest

import crbfsim
from crbfsim.channel.frames import Source
from crbfsim.channel.kinds.awgn import Awgn
from crbfsim.decoders.table import DECODERS
from tests.decoders import twins
from tests.helpers import noisy_frames, run, small_code, tiny_code, write_config

AFTER_MIN_SUM = {"schedule": "layered", "scale": 0.75, "max_iterations": 3}


def all_codewords(code):
    return code.encode((np.arange(1 << code.k)[:, None] >> np.arange(code.k)) & 1)


@pytest.mark.parametrize(
    ("code_name", "name", "params"),
    [
        ("regular", "osd", {"order": 0}),
        ("regular", "osd", {"order": 2}),
        ("geometry", "osd", {"order": 1}),
        ("awkward", "osd", {"order": 3}),
        ("regular", "min-sum", AFTER_MIN_SUM | {"osd_order": 2}),
        ("awkward", "min-sum", AFTER_MIN_SUM | {"osd_order": 0, "early_stop": False}),
        ("geometry", "min-sum", AFTER_MIN_SUM | {"osd_order": 1}),
    ],
    ids=str,
)
def test_agrees_with_its_twin_frame_by_frame(code_name, name, params):
    code = small_code(code_name)
    words, y = noisy_frames(code, 0.95, 40)
    params = DECODERS[name].configure(code, params).all_params
    out = crbfsim.decode(code, y, name, **params)
    bits, iterations, _ = twins.decode(code, y, name, sigma=None, **params)
    assert (bits != words).any() and out.converged.all()
    assert np.array_equal(out.bits, bits) and np.array_equal(out.iterations, iterations)


@pytest.mark.parametrize("seed", range(4))
def test_the_highest_order_is_maximum_likelihood(seed):
    """With redundant rows, and bits that are punctured or, as in a shortened code, known."""
    rows = np.random.default_rng(seed).random((30 + seed, 42)) < 0.2
    code = crbfsim.Code(np.vstack([rows, rows[:3] ^ rows[3:6]]))
    y = noisy_frames(code, 1.2, 100, seed)[1]
    y[:, :3] = 0
    y[:, 3:5] *= 1000
    out = crbfsim.decode(code, y, "osd", order=code.k, threads=2)
    best = (y.astype(float) @ (1.0 - 2 * all_codewords(code)).T).max(axis=1)
    assert not (code.h @ out.bits.T % 2).any()
    assert (y * (1.0 - 2 * out.bits)).sum(axis=1) == pytest.approx(best, abs=0, rel=1e-6)


def test_ties_favour_no_codeword():
    code = small_code("awkward")
    words, y = noisy_frames(code, 0.9, 64)
    y = np.sign(y)
    plain, shifted = (crbfsim.decode(code, each, "osd").bits for each in (y, y * (1.0 - 2 * words)))
    assert np.array_equal(shifted, plain ^ words)


def test_its_errors_bound_maximum_likelihood_in_results_plots_and_replay(cli):
    decoders = 'name = "osd"\norder = [0, 8]\n[[decoder]]\nname = "wbf"'
    path = write_config(decoders, code=tiny_code(), channel="ebn0_db = 1", stop="max_frames = 512")
    lowest, highest, other = run(path)
    code = crbfsim.load_code("tiny.txt")
    batch = Source(code, Awgn(1.0), seed=1).batch(0, lowest.frames)
    y, sent = batch.received(), batch.sent()
    decided = crbfsim.decode(code, y, "osd", order=0).bits
    assert 0 < lowest.ml_errors == ((y * (1.0 * sent - decided)).sum(axis=1) > 0).sum() < lowest.frame_errors
    assert highest.ml_errors == highest.frame_errors and highest.ml_bound == highest.fer
    assert other.ml_bound is None and lowest.mean_edge_passes is None

    assert "ML lower bound" in cli("show", "results/c.h5").stdout
    (axes,) = crbfsim.plot("results/c.h5", metric="fer", limits="ml", curves="order=0").axes
    assert [lowest.ml_bound] in [list(line.get_ydata()) for line in axes.lines]
    with pytest.raises(crbfsim.InputError, match="no point here bounds maximum likelihood"):
        crbfsim.plot("results/c.h5", metric="fer", limits="ml", curves="wbf")
    failures = json.loads(cli("replay", "results/c.h5", "--curve", "order=8", "--format", "json").stdout)["failures"]
    assert failures and all(failure["ml_fails_too"] for failure in failures)


@pytest.mark.parametrize(
    ("code", "name", "params", "message"),
    [
        ("regular-504", "osd", {"order": 6}, r"order 6 has 3\.4e11 patterns .* the most here is order 5"),
        ("regular-504", "spa", {"osd_order": 500}, r"osd_order: order 500 has 7\.2e75 patterns"),
        ("regular-504", "spa", {"osd_order": 1, "max_iterations": 0}, "needs an iteration before it"),
        ("dvb-s2-64800-32400", "osd", {"order": 0}, "would reduce the 32,400 x 64,800 matrix"),
    ],
)
def test_what_would_take_days_is_refused(code, name, params, message):
    with pytest.raises(crbfsim.InputError, match=message):
        DECODERS[name].configure(crbfsim.load_code(code), params)
