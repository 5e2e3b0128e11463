"""The densities, kernels and samplers of the estimates, against their equations in NumPy."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import crbfsim
from crbfsim.channel.frames import Source, generator_key, pack_bits, unpack_bits
from crbfsim.channel.kinds.awgn import Awgn
from crbfsim.channel.kinds.bec import Bec
from crbfsim.channel.kinds.bsc import Bsc
from crbfsim.channel.kinds.rayleigh import Rayleigh
from crbfsim.codes.code import Code
from crbfsim.decoders.table import DECODERS
from crbfsim.estimation import arithmetic, kernels
from crbfsim.estimation.descent import Descent
from crbfsim.estimation.faults import FaultInputs, with_random_faults
from crbfsim.estimation.problem import Problem, take_words
from crbfsim.estimation.proposal import Proposal, Start
from crbfsim.estimation.roulette import Roulette
from crbfsim.estimation.units import model_of
from tests.channel import twins
from tests.helpers import small_code

KEY, FRAMES = 77, 64
SETS = [[3], [0, 9, 18], [9, 26, 35, 90]]  # no two of a set share a symbol
PROPOSAL = Proposal(
    start=np.array([0, 1, 4, 8], np.int32),
    members=np.concatenate(SETS).astype(np.int32),
    share=np.array([0.2, 0.5, 0.3]),
    log_share=np.log([0.2, 0.5, 0.3]),
    shift=np.array([0.9, 0.7, 0.6], np.float32),
    largest=np.zeros(3, bool),
)
START = Start(level=6, fer=1.0)
ALL_SURVIVE = Roulette(np.ones(96), least_chance=1)
LINKS = [Awgn(2.0), Awgn(4.0, "16qam"), Awgn(3.0, "8psk"), Rayleigh(5.0), Rayleigh(8.0, "64qam")]


def model_on(channel, code=None, decoder="min-sum", iterations=0):
    code = code or small_code("regular")
    setting = DECODERS[decoder].configure(code, {"max_iterations": iterations})
    return model_of(Problem(Source(code, channel, 1), setting))


def by_frame(inputs, count):
    return inputs.transpose(0, 2, 1).reshape(-1, inputs.shape[1])[:, :count].astype(float)


class Link:
    """The inputs of some frames as complex noise and gains, in units of the noise's deviation at the point."""

    def __init__(self, channel, model, decoded):
        self.count = count = channel.bits_per_symbol
        z = by_frame(decoded.inputs, model.count)
        noise = z[:, : model.noise_count] / model.level
        self.noise = noise if count == 1 else noise[:, 0::2] + 1j * noise[:, 1::2]
        gains = z[:, model.noise_count : -1]
        self.power = (gains[:, 0::2] ** 2 + gains[:, 1::2] ** 2) / 2 if channel.fades else np.ones(self.noise.shape)
        self.bits = unpack_bits(decoded.sent, 96).reshape(len(z), -1, count).astype(int)
        self.labels = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
        deviation = channel.deviation(model.problem.code.rate)
        self.points = twins.symbols(self.labels) / deviation
        self.sent = twins.symbols(self.bits) / deviation

    def llrs(self):
        gain = np.sqrt(self.power)
        metrics = -(abs((gain * self.sent + self.noise)[..., None] - gain[..., None] * self.points) ** 2) / 2
        sums = [[special.logsumexp(metrics[..., ones == bit], axis=-1) for bit in (0, 1)] for ones in self.labels.T]
        return np.stack([zero - one for zero, one in sums], axis=-1).reshape(len(gain), -1)


@pytest.mark.parametrize("channel", LINKS, ids=repr)
def test_the_channel_turns_given_inputs_into_its_llrs(channel):
    model = model_on(channel)
    decoded = model.plain(model.level, KEY, 0, FRAMES)
    scale = model.problem.source.noise.llr_scale
    assert np.allclose(decoded.batch.received() * scale, Link(channel, model, decoded).llrs(), atol=2e-3, rtol=1e-4)
    expected = twins.gaussians(KEY, 1, np.arange(FRAMES), model.count)
    expected[:, : model.noise_count] *= model.level
    assert np.allclose(by_frame(decoded.inputs, model.count), expected, atol=2e-5)


@pytest.mark.parametrize("channel", [each for each in LINKS if each.modulation != "8psk"], ids=repr)
def test_gaussian_weights_are_p_over_the_whole_mixture(channel):
    model = model_on(channel)
    (draws,) = model.draw(PROPOSAL, START, KEY, FRAMES, ALL_SURVIVE)
    link = Link(channel, model, draws.decoded)
    log_ratios = np.zeros((len(SETS), FRAMES))
    for log_ratio, positions, shift in zip(log_ratios, SETS, PROPOSAL.shift, strict=True):
        for symbol, bit in (divmod(position, link.count) for position in positions):
            steps = link.points - link.sent[:, symbol, None]
            differs = link.labels[:, bit] != link.bits[:, symbol, bit, None]
            d = steps[np.arange(FRAMES), np.where(differs, abs(steps), np.inf).argmin(axis=1)]
            z, power = link.noise[:, symbol], link.power[:, symbol]
            log_ratio += (abs(z) ** 2 - abs(z - shift / 2 * np.sqrt(power) * d) ** 2) / 2
            if channel.fades:
                log_ratio += stats.expon.logpdf(power, scale=1 / (1 + abs(d) ** 2 / 8)) - stats.expon.logpdf(power)
    expected = np.exp(-special.logsumexp(log_ratios, b=PROPOSAL.share[:, None], axis=0))[draws.decoded.failed]
    assert len(expected) > 60
    assert np.allclose(model.weights(PROPOSAL, START, draws.decoded, draws.stratum), expected, rtol=2e-3)


@pytest.mark.parametrize("channel", [*LINKS, Bsc(0.05), Bec(0.1)], ids=repr)
def test_the_draws_have_the_density_that_weighs_them(channel):
    """E_q[w] is 1, here in a single stratum. A weak push keeps the variance small."""
    model, start = model_on(channel), START._replace(level=1)
    weak = PROPOSAL._replace(shift=PROPOSAL.shift * np.float32(0.3))
    (draws,) = model.draw(weak, start, KEY, 16384, ALL_SURVIVE)
    weights = model.weights(weak, start, draws.decoded._replace(failed=np.arange(16384)), np.ones(16384, int))
    assert weights.std() > 0.05
    assert weights.mean() == pytest.approx(1, abs=4 * weights.std() / math.sqrt(len(weights)))


@pytest.mark.parametrize("channel", [*LINKS, Bsc(0.05), Bec(0.1)], ids=repr)
@pytest.mark.parametrize("least_chance", [0, 0.25])
def test_the_roulette_keeps_the_mean_and_lifts_no_weight_beyond_tau(channel, least_chance):
    model = model_on(channel)

    def weighed(roulette):
        (draws,) = model.draw(PROPOSAL, START, KEY, 4096, roulette)
        return draws, model.weights(PROPOSAL, START, draws.decoded, draws.stratum)

    plain, w = weighed(ALL_SURVIVE)
    tau = np.quantile(w, 0.9)
    played, w_played = weighed(Roulette(np.full(96, 256 * tau), least_chance))
    assert played.survival.min() >= least_chance
    survives = np.isin(plain.decoded.failed, played.decoded.failed)
    assert 0.1 < survives.mean() < 0.9 and w_played == pytest.approx(w[survives], rel=1e-4, abs=0)
    assert (w_played / played.survival < 1.001 * np.maximum(w_played, tau)).all()
    deviation = math.sqrt(tau * w[w < tau].sum())  # at most
    assert (w_played / played.survival).sum() == pytest.approx(w.sum(), abs=4 * deviation)


def test_fault_weights_are_those_of_the_tilted_patterns():
    model = model_on(Bsc(0.05))
    (draws,) = model.draw(PROPOSAL, START, KEY, 1024, ALL_SURVIVE)
    faults = by_frame(draws.decoded.inputs, 96)[draws.decoded.failed]
    v = faults.sum(axis=1)
    assert np.array_equal(v, draws.stratum) and set(v) == {1, 2, 3, 4, 5, 6}
    ratio = 0
    for k, (positions, share, m) in enumerate(zip(SETS, PROPOSAL.share, PROPOSAL.shift.astype(float), strict=True)):
        j = faults[:, positions].sum(axis=1)
        tilted = stats.nchypergeom_fisher(96, len(positions), v, m / (1 - m) * (97 - v) / v)
        ratio += share * tilted.pmf(j) / stats.hypergeom.pmf(j, 96, len(positions), v)
        own = draws.chosen == k
        assert (j - tilted.mean())[own].sum() == pytest.approx(0, abs=4 * math.sqrt(tilted.var()[own].sum()))
    share_of_stratum = v**-0.5 / (np.arange(1, 7) ** -0.5).sum()
    assert np.allclose(
        model.weights(PROPOSAL, START, draws.decoded, draws.stratum), 1 / (ratio * share_of_stratum), rtol=1e-3
    )


@pytest.mark.parametrize("channel", [Awgn(2.0), Bsc(0.1), Bec(0.3)], ids=repr)
def test_each_copy_of_a_bit_has_an_input_of_its_own(channel):
    code = Code(small_code("regular").h, sent_bits=np.concatenate([np.arange(4, 96), [7, 7, 8]]))
    model = model_on(channel, code)
    is_gaussian = isinstance(channel, Awgn)
    decoded = model.plain(model.level if is_gaussian else 20, KEY, 0, FRAMES)
    x = 1.0 - 2 * unpack_bits(decoded.sent, 96)[:, code.sent_bits]
    z = by_frame(decoded.inputs, 95)
    if is_gaussian:
        received = x + z / model.level * channel.noise(code.rate).sigma
    else:
        received = x * (1 - z) if isinstance(channel, Bec) else x * (1 - 2 * z)
    assert np.allclose(decoded.batch.received(), received @ (code.sent_bits[:, None] == np.arange(96)), atol=5e-5)


@pytest.mark.parametrize("channel", [Awgn(2.0), Rayleigh(5.0, "16qam")], ids=repr)
@pytest.mark.parametrize(
    ("share", "step", "ceiling", "is_radial"),
    [(1, 0.3, math.inf, False), (1, 0.3, 0.5, False), (0.25, 1, math.inf, False), (1, 0.3, math.inf, True)],
)
def test_moves(channel, share, step, ceiling, is_radial):
    model, every = model_on(channel), np.arange(FRAMES)
    before = model.plain(model.level, 5, 0, FRAMES)
    fresh = model.fresh(model.level, KEY, 0, FRAMES)
    move = kernels.MoveStep(
        old=before.inputs,
        threshold=int(share * kernels.ALWAYS),
        step=step,
        is_radial=is_radial,
        ceiling=ceiling,
        is_two_sided=model.is_two_sided,
        n=96,
        sent=before.sent,
        sign_columns=model.sign_columns,
        energy=np.empty(FRAMES, np.float32),
    )
    model.problem.decode(fresh.out, before.sent, every, kernels.propose_move.bind(fresh, move, leading=2))

    old, is_noise = by_frame(before.inputs, model.count), np.arange(model.count) < model.noise_count
    drawn = twins.gaussians(KEY, 1, every, model.count) * np.where(is_noise, model.level, 1)
    new = math.sqrt(1 - step**2) * old + step * drawn
    moves = twins.words(KEY, 2, every, model.count) < share * 2**32
    if ceiling < math.inf and model.is_two_sided:
        moves &= is_noise & (np.maximum(abs(old), abs(new)) < ceiling)
    elif ceiling < math.inf:
        towards_error = np.pad(2.0 * unpack_bits(before.sent, 96) - 1, ((0, 0), (0, 1)))
        moves &= is_noise & (np.maximum(old * towards_error, new * towards_error) < ceiling)
    expected = np.where(moves, new, old)
    if is_radial:
        stretch = np.linalg.norm(new[:, is_noise], axis=1) / np.linalg.norm(old[:, is_noise], axis=1)
        expected = np.where(is_noise, old * stretch[:, None], old)
    assert moves.any() and np.allclose(by_frame(fresh.out, model.count), expected, atol=2e-5)
    assert np.allclose(move.energy, (expected[:, is_noise] ** 2).sum(axis=1), rtol=1e-4)


def test_a_descent_finds_the_exact_shares_where_a_further_flip_may_help():
    code = Code(np.random.default_rng(3).random((12, 18)) < 0.25)
    model = model_on(Bsc(0.01), code, "bf", iterations=10)
    shares = np.zeros((16, 5))
    for number, found in enumerate(shares):
        for particles in filter(None, Descent.new(model, Start(level=4, fer=1.0), -1 - number).steps(model)):
            found += np.bincount(particles.stratum, particles.weight, 5)[:5]
    for weight in 1, 2, 3:
        patterns = np.array([np.isin(range(18), each) for each in itertools.combinations(range(18), weight)])
        exact = crbfsim.decode(code, 1.0 - 2 * patterns, "bf", max_iterations=10).bits.any(axis=1).mean()
        assert 0 < exact < 1
        assert shares[:, weight].mean() == pytest.approx(exact, abs=4 * shares[:, weight].std(ddof=1) / 4)


def test_random_faults_are_distinct_and_uniform():
    taken = np.tile(np.array([2, 5, -1], np.int32), (8000, 1))
    drawn = with_random_faults(taken, np.full(8000, 3), 10, generator_key(1))
    assert (np.diff(np.sort(drawn), axis=1) > 0).all()
    counts = np.bincount(drawn.ravel())
    assert counts[[2, 5]].sum() == 0 and stats.chisquare(np.delete(counts, [2, 5])).pvalue > 1e-3


def test_taking_words():
    rows = np.random.default_rng(1).integers(0, 2**16, (3, 32)).astype(np.uint16)
    frames = np.random.default_rng(2).integers(0, 48, 32)
    assert np.array_equal(unpack_bits(take_words(rows, frames), 32), unpack_bits(rows, 32)[frames])


def test_accepting_and_clearing_touch_only_the_frames_named():
    proposed, old = np.random.default_rng(1).normal(size=(2, 3, 32, 16)).astype(np.float32)
    frames = np.array([0, 15, 16, 40, 47])
    expected = by_frame(old, 32)
    expected[frames] = by_frame(proposed, 32)[frames]
    kernels.accept_inputs(proposed, frames, old)
    assert np.array_equal(by_frame(old, 32), expected)
    expected[frames[1:], :20] = 0
    kernels.clear_noise(old, 20, frames[1:])
    assert np.array_equal(by_frame(old, 32), expected)


def test_mirroring_negates_the_noise_whose_bit_has_changed():
    random = np.random.default_rng(1)
    inputs = random.normal(size=(3, 32, 16)).astype(np.float32)
    changed = random.random((48, 40)) < 0.5
    columns = np.array([7, -1, 0, 39, 7], np.int32)
    expected = by_frame(inputs, 32)
    expected[:, :5] *= np.where(changed[:, columns] & (columns >= 0), -1, 1)
    kernels.mirror_noise(inputs, pack_bits(changed), columns)
    assert np.array_equal(by_frame(inputs, 32), expected)


def test_a_frame_fails_where_a_watched_bit_is_wrong():
    random = np.random.default_rng(1)
    sent, wrong = (random.random((48, 40)) < share for share in (0.5, 0.03))
    watched = random.random(40) < 0.5
    row = watched * np.uint16(0xFFFF)
    failed = kernels.failed_frames(pack_bits(sent ^ wrong), pack_bits(sent), row, 35)
    assert 5 < len(failed) < 30 and np.array_equal(failed, np.flatnonzero(wrong[:35, watched].any(axis=1)))


@pytest.mark.parametrize("channel", LINKS, ids=repr)
def test_the_bits_hit_hardest_are_those_of_the_frames_named(channel):
    model = model_on(channel)
    decoded = model.plain(3 * model.level, KEY, 0, FRAMES)
    towards_sent = decoded.batch.received() * (1 - 2.0 * decoded.batch.sent())
    hit = towards_sent < min(0, 1 - 3 * (model.problem.source.noise.sigma or 0))
    frames = np.array([50, 3, 17])
    assert hit[frames].any() and np.array_equal(model.hardest_hit(decoded, frames), hit[frames])
    assert model.hardest_hit(decoded, frames[:0]).shape == (0, 96)


def test_a_hard_decoder_on_awgn_is_estimated_on_the_bsc_that_it_sees():
    model = model_on(Awgn(9.0), decoder="bf")
    assert isinstance(model, FaultInputs)
    crossover = special.ndtr(-1 / model.problem.source.noise.sigma)
    probability = model.strata(START).probability
    assert probability[:-1] == pytest.approx(
        stats.binom.pmf(range(len(probability) - 1), 96, crossover), rel=1e-6, abs=0
    )


@given(st.floats(-690, 690))
def test_exp_and_log(x):
    assert arithmetic.exp(x) == pytest.approx(math.exp(x), rel=1e-11, abs=0)
    assert arithmetic.log(math.exp(x)) == pytest.approx(x, abs=1e-11)


@given(st.lists(st.floats(1e-9, 1), min_size=1, max_size=30), st.integers(0, 2**62))
def test_resampling_gives_each_its_share(weights, key):
    times = np.bincount(arithmetic.systematic_resample(np.array(weights), 256, key), minlength=len(weights))
    assert (abs(times - 256 * np.array(weights) / sum(weights)) < 1 + 1e-9).all()
