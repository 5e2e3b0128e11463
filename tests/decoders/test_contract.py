"""What holds for every built-in decoder. A new entry in the table is tested here with its defaults."""

import numpy as np
import pytest

import crbfsim
from crbfsim.channel.frames import generator_key
from crbfsim.decoders.table import DECODERS
from crbfsim.decoding.checks import MANY_DEGREES, USUAL_DEGREES, degrees_to_unroll
from tests.decoders import twins
from tests.helpers import noisy_frames, run, small_code, write_config

LAYERED = {"schedule": "layered"}
LAYERED_CRBF = LAYERED | {"flip": "multi", "extrinsic": True}
VARIANTS = [
    *((name, {}) for name in DECODERS if name != "osd"),  # which never fails to converge; see test_osd.py
    ("soft-crbf", {"extrinsic": True}),
    ("soft-crbf", {"update": "local"}),
    ("hard-crbf", {"extrinsic": True}),
    ("hard-crbf", {"extrinsic": True, "update": "local"}),
    ("soft-crbf", {"flip": "multi"}),
    ("soft-crbf", {"flip": "multi", "extrinsic": True}),
    ("hard-crbf", {"flip": "multi", "extrinsic": True}),
    ("fixed-crbf", {"flip": "multi", "extrinsic": True}),
    ("fixed-crbf", {"flip": "multi", "input_bits": 4, "reliability_bits": 4, "cost_bits": 5}),
    ("fixed-crbf", {"extrinsic": True, "input_bits": 9, "cost_bits": 11, "step": 0.011}),
    ("fixed-crbf", {"flip": "multi", "extrinsic": True, "input_bits": 16}),
    ("soft-crbf", LAYERED_CRBF),
    ("hard-crbf", LAYERED_CRBF | {"gamma": 0.5}),  # many posteriors are exactly 0
    ("fixed-crbf", LAYERED_CRBF),
    ("fixed-crbf", LAYERED_CRBF | {"input_bits": 4, "reliability_bits": 4, "cost_bits": 5}),
    ("fixed-crbf", LAYERED_CRBF | {"input_bits": 9, "cost_bits": 11, "step": 0.011}),
    ("bf", {"flip": "all"}),
    ("wbf", {"include_self": True}),
    ("imwbf", {"include_self": True, "alpha": 0.2}),
    ("spa", LAYERED),
    ("spa", {"max_llr": 3.0}),
    ("min-sum", LAYERED | {"max_llr": 4.0, "scale": 0.8}),
    ("min-sum", {"scale": 0.75}),
    ("min-sum", LAYERED | {"offset": 0.4}),
    ("min-sum", {"self_corrected": True}),
    ("min-sum", LAYERED | {"self_corrected": True, "scale": 0.9}),
    ("fixed-min-sum", LAYERED | {"scale": 0.75}),
    ("fixed-min-sum", {"llr_bits": 4, "message_bits": 3, "posterior_bits": 5, "offset": 1}),
    ("fixed-min-sum", LAYERED | {"llr_bits": 8, "posterior_bits": 8, "step": 0.05}),
    ("fixed-min-sum", LAYERED | {"llr_bits": 8, "posterior_bits": 8, "step": 0.05, "scale": 0.5625, "offset": 2}),
    ("fixed-min-sum", LAYERED | {"llr_bits": 9, "scale": 0.8125, "offset": 3}),
    ("fixed-min-sum", {"llr_bits": 16, "scale": 0.9375}),
    ("gdbf", {"mode": "multi"}),
    ("gdbf", {"mode": "multi", "alpha": 1.5, "rho": [2, 1]}),
    ("gdbf", {"mode": "all", "alpha": 1.8, "delta": 0.7, "p": 0.8, "rho": [3, 3, 2, 1]}),
    ("ngdbf", {"smoothing": 6}),
    ("pgdbf", {"alpha": 2, "delta": 1, "p": 0.8, "rho": [4, 3, 2, 1]}),
    ("dwbf", {"schedule": "a", "flip": "multi"}),
    ("dwbf", {"schedule": "full"}),
    ("gallager-b", {"received_votes": True}),
]
every_variant = pytest.mark.parametrize(("name", "params"), VARIANTS, ids=lambda value: str(value))
EXACT = ("bf", "wbf", "mwbf", "hard-crbf", "fixed-crbf", "fixed-min-sum", "pgdbf", "ppbf", "gallager-b")
HARD = [name for name, decoder in DECODERS.items() if decoder.hard_input]


@every_variant
@pytest.mark.parametrize("code_name", ["regular", "geometry", "awkward", "long"])
def test_agrees_with_its_twin_frame_by_frame(name, params, code_name):
    code = small_code(code_name)
    sigma = 0.7
    levels = (0.3, 0.4, 0.5, 0.6) if code_name == "long" else (0.3, 0.5, 0.7, 0.9)
    y = np.vstack(
        [noisy_frames(code, level, 26 if code_name == "long" else 101, seed)[1] for seed, level in enumerate(levels)]
    )
    params = DECODERS[name].configure(code, params | {"max_iterations": 15}).all_params
    out = crbfsim.decode(code, y, name, sigma=sigma, seed=4, **params)
    bits, iterations, converged = twins.decode(code, y, name, sigma=sigma, key=generator_key(4), **params)
    same = (out.bits == bits).all(axis=1) & (out.iterations == iterations) & (out.converged == converged)
    assert 0 < converged.sum() < len(y), "the frames must include failures and successes"
    assert same.mean() >= (1 if name in EXACT else 0.99)


@pytest.mark.parametrize(("name", "params"), [("spa", {}), ("fixed-min-sum", LAYERED), ("gallager-b", {})], ids=str)
def test_without_the_early_stop_every_frame_gets_every_iteration(name, params):
    code = small_code("awkward")
    y = np.vstack([noisy_frames(code, level, 70)[1] for level in (0.3, 0.8)])
    params = DECODERS[name].configure(code, params | {"max_iterations": 6, "early_stop": False}).all_params
    out = crbfsim.decode(code, y, name, sigma=0.7, **params)
    bits, _, converged = twins.decode(code, y, name, sigma=0.7, **params)
    assert (out.iterations == 6).all() and 0 < converged.sum() < len(y)
    assert np.array_equal(out.bits, bits) and np.array_equal(out.converged, converged)


def test_without_the_early_stop_a_codeword_gets_its_checks_answers():
    llr = np.array([2.0, -1.0, -3.0])
    stopped, whole = (
        crbfsim.decode(np.ones((1, 3)), llr=llr, decoder="min-sum", soft_output=True, early_stop=stops).llr
        for stops in (True, False)
    )
    assert stopped == pytest.approx(llr, abs=0, rel=1e-6) and whole == pytest.approx([3, -3, -4], abs=0, rel=1e-6)


@pytest.mark.parametrize(("name", "params"), [("soft-crbf", {}), ("spa", {}), ("fixed-min-sum", LAYERED)], ids=str)
def test_fetching_ahead_on_long_codes_changes_nothing(name, params, monkeypatch):
    for code in small_code("regular"), small_code("awkward"):
        y = noisy_frames(code, 0.75, 200)[1]
        outputs = []
        for long in code.n, code.n + 1:
            monkeypatch.setattr("crbfsim.decoding.checks._LONG", long)
            outputs.append(crbfsim.decode(code, y, name, sigma=0.75, **params))
        ahead, plain = outputs
        assert np.array_equal(ahead.bits, plain.bits) and np.array_equal(ahead.iterations, plain.iterations)


@pytest.mark.parametrize("code_name", ["regular", "awkward"])
def test_sum_product_in_stages_gives_the_same_bits(code_name, monkeypatch):
    code = small_code(code_name)
    y = noisy_frames(code, 0.75, 200)[1]
    outputs = []
    for most_degree in 0, code.n:
        monkeypatch.setattr("crbfsim.decoders.spa._MOST_STAGED_DEGREE", most_degree)
        outputs.append(crbfsim.decode(code, y, "spa", sigma=0.75, soft_output=True))
    at_once, in_stages = outputs
    assert at_once.iterations.max() > 5
    assert np.array_equal(at_once.llr, in_stages.llr) and np.array_equal(at_once.iterations, in_stages.iterations)


def test_layered_min_sum_agrees_with_its_twin_on_the_degrees_of_5g():
    code = crbfsim.load_code("5g-nr-264-88-bg1")
    assert degrees_to_unroll(code) == MANY_DEGREES == tuple(np.unique(code.h.sum(axis=1)))
    y = noisy_frames(code, 1.0, 50)[1]
    y[:, code.punctured] = 0
    params = DECODERS["min-sum"].configure(code, LAYERED | {"scale": 0.75, "max_iterations": 8}).all_params
    bits, _, converged = twins.decode(code, y, "min-sum", sigma=1.0, **params)
    assert 0 < converged.sum() < len(y) and np.array_equal(crbfsim.decode(code, y, "min-sum", **params).bits, bits)


def test_the_degrees_to_unroll_are_found_once_for_each_code(monkeypatch):
    code = crbfsim.load_code(np.ones((2, 3)))
    assert degrees_to_unroll(code) == MANY_DEGREES
    assert degrees_to_unroll(crbfsim.load_code(np.ones((2, 6)))) == USUAL_DEGREES
    monkeypatch.setattr(code, "graph", None)
    assert degrees_to_unroll(code) == MANY_DEGREES


@pytest.mark.parametrize("extrinsic", [False, True])
def test_crbf_agrees_in_float64_on_the_papers_code(extrinsic):
    code = crbfsim.load_code("regular-504")
    y = noisy_frames(code, 0.74, 200)[1]
    params = DECODERS["soft-crbf"].configure(code, {"max_iterations": 70, "extrinsic": extrinsic}).all_params
    bits, _, converged = twins.decode(code, y.astype(float), "soft-crbf", **params)
    assert not converged.all()
    assert (crbfsim.decode(code, y, "soft-crbf", **params).bits == bits).all(axis=1).mean() >= 0.99


@every_variant
@pytest.mark.parametrize("hard", [False, True])
def test_adding_a_codeword_to_the_input_adds_it_to_the_output(name, params, hard):
    code = small_code("awkward")
    words, y = noisy_frames(code, 0.8, 150)
    y = np.sign(y) if hard else y
    plain, shifted = (crbfsim.decode(code, each, name, sigma=0.8, **params) for each in (y, y * (1.0 - 2 * words)))
    assert np.array_equal(shifted.bits, plain.bits ^ words) and np.array_equal(shifted.iterations, plain.iterations)


@every_variant
def test_a_frame_does_not_depend_on_its_neighbours_or_the_threads(name, params):
    code = small_code("regular")
    y = noisy_frames(code, 0.75, 333)[1]
    whole = crbfsim.decode(code, y, name, sigma=0.75, threads=2, **params)
    y[::3] = 1
    part = crbfsim.decode(code, y[:200], name, sigma=0.75, threads=1, **params)
    kept = np.arange(200) % 3 > 0
    assert np.array_equal(part.bits[kept], whole.bits[:200][kept])
    assert not part.iterations[::3].any() and part.converged[::3].all()


@every_variant
def test_extreme_input_gives_decisions_whose_status_is_true(name, params):
    code = small_code("awkward")
    y = noisy_frames(code, 0.6, 48)[1]
    y[:16] *= 1e14
    y[16:32] *= 1e-20
    y[32:, ::4] = 0
    out = crbfsim.decode(code, y, name, sigma=1e-4, **params | {"max_iterations": 1000})
    assert np.array_equal(out.converged, ~(code.h @ out.bits.T % 2).any(axis=0))
    assert (out.iterations[~out.converged] == 1000).all()


@pytest.mark.parametrize("name", HARD)
def test_hard_decoders_never_see_a_magnitude(name):
    code = small_code("regular")
    y = noisy_frames(code, 0.7, 100)[1]
    assert np.array_equal(crbfsim.decode(code, y, name).bits, crbfsim.decode(code, np.sign(y), name).bits)


@pytest.mark.parametrize("name", DECODERS)
def test_a_useless_and_a_perfect_channel(name):
    write_config(f'name = "{name}"\nmax_iterations = 10', channel="ebn0_db = [-60, 40]", stop="max_frames = 640")
    useless, perfect = run()
    assert abs(useless.ber - 0.5) < 4 * 0.5 / np.sqrt(useless.frames * 252) + 1e-3  # the channel itself gives 0.4996
    assert perfect.code_bit_errors == 0 and perfect.mean_iterations == 0 and perfect.frames == 640


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize("sigma", [1e-3, 0.5])
def test_spa_fills_in_erasures_at_any_snr(schedule, sigma):
    code = small_code("regular")
    words, y = noisy_frames(code, 0, 50)
    y[:, :10] = 0
    assert np.array_equal(crbfsim.decode(code, y, "spa", sigma=sigma, schedule=schedule).bits, words)


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize("sigma", [1e-9, 0.05, 0.09, 0.2])
def test_spa_corrects_one_wrong_bit_at_any_snr(schedule, sigma):
    code = small_code("regular")
    assert not crbfsim.decode(code, 1 - 2 * np.eye(code.n), "spa", sigma=sigma, schedule=schedule).bits.any()


@pytest.mark.filterwarnings("error")
def test_bits_in_place_of_received_values_get_a_warning():
    code = small_code("regular")
    words = noisy_frames(code, 0, 3)[0]
    for bits in words, words.astype(bool), words[0].astype(float):
        with pytest.warns(crbfsim.AssumptionWarning, match=r"pass 1 - 2.0 \* bits"):
            crbfsim.decode(code, bits, "wbf")
    assert np.array_equal(crbfsim.decode(code, 1 - 2.0 * words, "wbf").bits, words)
    assert crbfsim.decode(crbfsim.load_code(code, punctured=[0]), np.arange(code.n) > 0, "min-sum").converged


def test_spa_is_exact_on_a_tree():
    code = crbfsim.load_code(np.ones((1, 5)))
    words = code.encode((np.arange(16)[:, None] >> np.arange(4)) & 1)
    y = noisy_frames(code, 1.0, 500)[1]
    likelihood = np.exp(y.astype(float) @ (1.0 - 2 * words).T)
    best_bits = likelihood @ words > likelihood @ (1 - words)
    assert np.array_equal(crbfsim.decode(code, y, "spa", sigma=1.0).bits, best_bits)


@pytest.mark.parametrize("name", DECODERS)
def test_a_matrix_without_ones(name):
    out = crbfsim.decode(np.zeros((2, 3)), [1, -1, 0], name, sigma=1)
    assert (out.bits.tolist(), out.iterations, out.converged) == ([0, 1, 0], 0, True)


@pytest.mark.parametrize(
    ("y", "name", "keywords", "message"),
    [
        (np.ones((3, 95)), "wbf", {}, r"shape \(frames, 96\)"),
        (np.ones((1, 3, 96)), "wbf", {}, "shape"),
        (np.full(96, np.nan), "wbf", {}, r"y\[0, 0\] is nan"),
        (np.full(96, 1e300), "wbf", {}, "finite and within"),
        (np.ones(96, complex), "wbf", {}, "real numbers"),
        (np.ones(96), "spa", {}, "needs sigma"),
        (np.ones(96), "min-sum", {"offset": 0.5}, "needs sigma"),
        (np.ones(96), "ngdbf", {"crossover": 0.1}, "needs sigma"),
        (np.ones(96), "spa", {"sigma": 0}, "sigma: must be from"),
        (np.ones(96), "soft-crbf", {"gama": 1}, "did you mean 'gamma'"),
        (np.ones(96), "softcrb", {}, "did you mean 'soft-crbf'"),
        (np.ones(96), "fixed-min-sum", {"scale": 0.7}, "multiple of 0.0625"),
        (np.ones(96), "fixed-min-sum", {"posterior_bits": 4}, "at most posterior_bits"),
    ],
)
def test_bad_input(y, name, keywords, message):
    with pytest.raises(crbfsim.InputError, match=message):
        crbfsim.decode(small_code("regular"), y, name, **keywords)
