"""Estimates in runs. `make validate` has the long form of the statistical tests."""

import contextlib
import json
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import crbfsim
from crbfsim.analysis.intervals import frame_error_rate
from crbfsim.analysis.points import rate_of
from crbfsim.channel.frames import Source
from crbfsim.config.plan import Estimation
from crbfsim.config.read import read_config
from crbfsim.estimation import units
from crbfsim.estimation.diagnostics import is_piled_up, is_well_founded
from crbfsim.estimation.floor_check import missed_fer
from crbfsim.estimation.interval import estimated_rate
from crbfsim.estimation.jobs import Workshop
from crbfsim.estimation.pilot import TRUNCATION
from crbfsim.estimation.problem import Problem
from crbfsim.estimation.proposal import Proposal, Start
from crbfsim.estimation.units import Design
from crbfsim.simulation import progress
from crbfsim.simulation.estimate import Estimator
from crbfsim.simulation.executor import LocalExecutor
from crbfsim.simulation.run import Run, RunOptions
from crbfsim.simulation.scratch import Scratch
from crbfsim.store import file
from crbfsim.store.estimates import Estimate, Part
from tests.helpers import ROOT, counts_in, estimates_in, run, tiny_code, write_config

TANNER, OUT = 'name = "tanner-155"', "results/c.h5"
GALLAGER_B = 'name = "gallager-b"\nmax_iterations = 20'
QUICK = "[estimate]\nbelow_fer = 1e-2\nprecision = 0.5"


def config(decoder=GALLAGER_B, channel='type = "bsc"\ncrossover = 1e-5', estimate=QUICK, code=TANNER, stop=""):
    return write_config(decoder, code=code, channel=channel, stop=f"{stop}\n{estimate}")


def all_bits():
    return crbfsim.load_results(OUT, bits="codeword")


def test_gallager_b_fails_on_155_patterns_of_three_errors(cli):
    counted, estimated = run(config(channel='type = "bsc"\ncrossover = [0.035, 1e-5]'))
    assert (counted.method, estimated.method, estimated.frames, estimated.warnings) == ("count", "estimate", 0, [])
    point = all_bits()[1]
    assert point.fer_low < 155e-15 < point.fer_high < 1.5 * point.fer and point.fer == pytest.approx(
        155e-15, rel=0.05, abs=0
    )
    assert 0 < estimated.ber_low < estimated.ber < estimated.ber_high < estimated.fer < point.fer
    shown = cli("show", OUT).stdout
    assert " estimate " in shown and " count " in shown and "self-check at p = 0.035 agrees" in shown
    assert "estimate" in cli("compare", OUT, "--fer", 1e-9).stdout

    found = json.loads(cli("replay", OUT, "--export", "v.npz", "--format", "json").stdout)
    vectors = np.load("v.npz")
    assert ((vectors["received"] < 0) != vectors["sent"]).sum(axis=1).tolist() == [3] * 100
    assert np.array_equal(
        crbfsim.decode("tanner-155", vectors["received"], "gallager-b", max_iterations=20).bits, vectors["decoded"]
    )
    assert (vectors["decoded"] != vectors["sent"]).any(axis=1).all()
    assert sum(row["share"] for row in found["classes"]) == pytest.approx(1) and found["carriers"]
    trace = json.loads(cli("replay", OUT, "--trace", 7, "--format", "json").stdout)
    assert trace["wrong_bits"] == found["failures"][7]["wrong_bits"]


@pytest.mark.parametrize("channel", ["ebn0_db = 17.4", 'type = "bsc"\ncrossover = 6e-14'])
def test_the_raw_channel_near_1e_12(channel):
    (point,) = run(config('name = "wbf"\nmax_iterations = 0', channel, code=tiny_code()))
    p = point.crossover or special.ndtr(-math.sqrt(2 * 8 / 16 * 10**1.74))
    assert point.fer_low < 8 * p < point.fer_high and point.ber_low < p < point.ber_high
    assert all_bits()[0].fer == pytest.approx(16 * p, rel=0.05, abs=0)


@pytest.fixture
def low_truncation(monkeypatch):
    """The SMC runs are blind too, so that nothing finds what lies beyond it."""
    seeing = units.particle_failures

    def blind(model, design, particles):
        return seeing(model, design, particles)._replace(factor=0 * particles.weight, draw_square=0.0)

    monkeypatch.setattr(units, "particle_failures", blind)
    monkeypatch.setattr("crbfsim.estimation.pilot.TRUNCATION", 2)


@pytest.mark.parametrize(
    ("channel", "p"), [('type = "bsc"\ncrossover = 1e-9', 1e-9), ("ebn0_db = 16", special.ndtr(-(10**0.8)))]
)
def test_a_truncation_that_is_too_low_is_raised(low_truncation, channel, p):
    """Each of the 16 bits alone defeats a decoder that returns its input, with the chance p."""
    path = config('name = "wbf"\nmax_iterations = 0', channel, code=tiny_code())
    estimate = estimated(path, precision=0.1)
    rate = estimated_rate([estimate], "code_fer")
    assert estimate.dropped_frames > 0 and estimate.truncation > 4 * rate.value
    assert rate.low < 16 * p < rate.high


@pytest.mark.parametrize("channel", ['type = "bsc"\ncrossover = 1e-9', "ebn0_db = 21.58"])
def test_the_truncation_on_information_bits_is_raised_too(low_truncation, channel):
    """One bit of 8 is information, and each is wrong with a chance near 1e-9."""
    np.savetxt("repetition.txt", np.eye(7, 8) + np.eye(7, 8, 1), fmt="%d")
    path = config('name = "wbf"\nmax_iterations = 0', channel, code='path = "repetition.txt"')
    estimate = estimated(path, precision=0.1)
    p = 1e-9 if "bsc" in channel else special.ndtr(-math.sqrt(2 / 8 * 10**2.158))
    on_information, on_all = (estimated_rate([estimate], name) for name in ("fer", "code_fer"))
    assert estimate.information.dropped_frames > 0
    assert on_information.low < p < on_information.high and on_all.low < 8 * p < on_all.high


def with_draws(draws, near_truncation):
    """The FER is 1e-9, and the truncation 4,096 times that. The SMC runs have found nothing."""
    total = draws * 1e-9
    squares = near_truncation * total * 4096e-9
    sampler = Part(draws, draws, draws, draws, (total,) * 4, (squares,) * 4, (total,) * 4, squares / 100)
    return Estimate(0, 1e-9, truncation=4096e-9, bound=0, sampler=sampler, smc=Part(4, 100, 4, 4), revision=2)


def test_a_waterfall_does_not_hide_a_floor_that_the_smc_runs_have_lost():
    """As with soft-CRBF on the 802.3an code at 5 dB, whose runs find half of the FER, all far beyond the truncation."""
    floor = with_draws(70_000, 0.6)
    far_beyond = floor.smc._replace(total=(4e-9,) * 4)
    also_near = far_beyond._replace(draw_squares=4 * 0.5e-9 * floor.truncation)
    assert is_piled_up(floor._replace(smc=far_beyond))
    assert not is_piled_up(floor._replace(smc=also_near))


@pytest.mark.parametrize("channel", ['type = "bsc"\ncrossover = 1e-3', "ebn0_db = 10"])
def test_the_smc_runs_and_the_draws_find_the_same_near_the_truncation(monkeypatch, channel):
    monkeypatch.setattr("crbfsim.estimation.pilot.TRUNCATION", 2)
    precision = 0.1
    estimate = estimated(config('name = "wbf"\nmax_iterations = 0', channel, code=tiny_code()), precision=precision)
    by_draws = estimate.sampler.squares[0] / estimate.sampler.trials
    by_smc = estimate.smc.draw_squares / estimate.smc.u
    assert estimate.dropped_frames == 0 and by_smc == pytest.approx(by_draws, rel=2 * precision)


def test_weights_that_begin_to_pile_up_need_the_draws_to_tell():
    assert is_well_founded([with_draws(40_000, 0.04)]) and is_well_founded([with_draws(70_000, 0.1)])
    assert not is_well_founded([with_draws(40_000, 0.1)]) and not is_piled_up(with_draws(40_000, 0.3))
    assert is_piled_up(with_draws(70_000, 0.3))


def test_a_steep_waterfall():
    """Eight flips mend any eight errors in this code, and cannot mend more."""
    path = config('name = "bf"\nmax_iterations = 8', 'type = "bsc"\ncrossover = 1e-3', code='name = "eg-255"')
    rate = estimated_rate([estimated(path, precision=1)], "code_fer")
    assert rate.low < stats.binom.sf(8, 255, 1e-3) < rate.high < 2e-11


MIN_SUM = 'name = "min-sum"\nmax_iterations = 8'
NR = 'name = "5g-nr-64-32"'
LINKS = {
    "draws and reads sigma": ('name = "ngdbf"\nmax_iterations = 20', TANNER, "ebn0_db = 6.5"),
    "punctured": ('name = "spa"\nmax_iterations = 8', NR, "ebn0_db = 5"),
    "16-QAM": (MIN_SUM, None, 'modulation = "16qam"\nebn0_db = 11'),
    "8-PSK with filling bits": (MIN_SUM, None, 'modulation = "8psk"\nebn0_db = 10'),
    "fading": (MIN_SUM, None, 'type = "rayleigh"\nmodulation = "qpsk"\nebn0_db = 14'),
    "erasures": (MIN_SUM, None, 'type = "bec"\nerasure = 0.1'),
    "flips and draws": ('name = "pgdbf"\nmax_iterations = 20', None, 'type = "bsc"\ncrossover = 0.005'),
    "repeated bits and LLRs": (
        'name = "spa"\nmax_iterations = 4',
        'name = "5g-nr-130-24"',
        'type = "bsc"\ncrossover = 0.09',
    ),
}


def estimated(config, **goal):
    """One point, without the self-check of a run."""
    plan = read_config(config)
    (curve,) = plan.curves
    with contextlib.closing(LocalExecutor(2)) as executor:
        source = Source(plan.code, curve.points[0], plan.seed)
        *_, estimate = Estimator(executor, curve.setting, lambda: None).estimate(source, Estimation(**goal), None, [])
    return estimate


@pytest.mark.parametrize("link", LINKS)
def test_an_estimate_agrees_with_a_count(link):
    decoder, code, channel = LINKS[link]
    path = config(decoder, channel, "", code or tiny_code(), stop="frame_errors = 400")
    estimate = estimated(path, precision=0.4, max_frames=100_000 if "repeated" in link else 10**8)
    (counted,) = run(path)
    assert counted.fer < 0.02
    assert estimated_rate([estimate], "fer").overlaps(rate_of(counted, "fer"))
    assert estimated_rate([estimate], "ber").overlaps(rate_of(counted, "ber"))


def test_failures_on_information_bits_are_followed_where_they_are_the_few(cli):
    """A decoder that returns its input fails on one information bit with the chance p, and on all 8 with nearly 8 p."""
    np.savetxt("repetition.txt", np.eye(7, 8) + np.eye(7, 8, 1), fmt="%d")
    (point,) = run(config('name = "wbf"\nmax_iterations = 0', "ebn0_db = 22", code='path = "repetition.txt"'))
    p = special.ndtr(-math.sqrt(2 / 8 * 10**2.2))
    (estimate,) = next(iter(file.load(Path(OUT)).curves.values())).estimated(22)
    assert estimate.information and not point.warnings
    assert point.fer_low < p < point.fer_high < 1.5 * p
    assert all_bits()[0].fer_low < 8 * p < all_bits()[0].fer_high
    information_bits = crbfsim.load_code("repetition.txt").info_bits.tolist()
    assert crbfsim.replay(OUT)["carriers"][0]["bits"] == information_bits
    assert crbfsim.replay(OUT, bits="codeword")["carriers"][0]["share"] < 0.2


def test_the_strata_are_the_exact_failing_shares(cli):
    code = tiny_code()
    run(config('name = "bf"', "ebn0_db = [14, 16]", code=code))
    patterns = (np.arange(2**16)[:, None] >> np.arange(16)) & 1
    fails = crbfsim.decode("tiny.txt", 1.0 - 2 * patterns, "bf").bits.any(axis=1)
    exact = np.bincount(patterns.sum(axis=1), fails) / special.comb(16, np.arange(17))
    rows = json.loads(cli("show", OUT, "--strata", "--bits", "codeword", "--format", "json").stdout)
    assert [row["fer"] for row in rows] == pytest.approx(exact[1 : len(rows) + 1], rel=0.15, abs=0)
    assert f"errors seen to fail are {np.flatnonzero(exact)[0]};" in cli("show", OUT, "--bits", "codeword").stdout
    assert "failing share" in cli("show", OUT, "--strata").stdout


def test_a_run_that_is_ended_again_and_again_gets_on(monkeypatch):
    """Each run is ended after a few stretches of work, far short of a pilot."""
    monkeypatch.setattr("crbfsim.estimation.units.STRETCH_SECONDS", 0.01)
    path = config('name = "imwbf"', "ebn0_db = 12", code=tiny_code())
    run(path, output="clean.h5")
    kept, put = [], Scratch.put
    monkeypatch.setattr(Scratch, "put", lambda *arguments: kept.append(put(*arguments)))
    runs = 1
    while not Run(path, RunOptions(progress=False), lambda: len(kept) > 12).execute():
        kept.clear()
        if runs == 2:
            emptied, cut, *_ = Path("results").glob(".c.h5.work/*/*.entry")  # as a power cut might leave them
            emptied.write_bytes(b"")
            cut.write_bytes(cut.read_bytes()[:-1])
        runs += 1
        assert runs < 200
    assert runs > 4 and estimates_in(OUT) == estimates_in("clean.h5")
    assert list(Path("results").iterdir()) == [Path(OUT)]


def test_an_estimate_of_the_first_revision_keeps_its_figures_until_more_is_asked(cli):
    old = ROOT / "tests" / "fixtures" / "format-2.h5"
    (text,) = (text for text in file.load(old).configs if "[estimate]" in text)
    Path("c.toml").write_text(text)
    shutil.copy(old, "old.h5")
    assert "begins again" not in cli("run", "c.toml", "-o", "old.h5").stderr
    assert estimates_in("old.h5") == estimates_in(old)

    Path("c.toml").write_text(re.sub(r"precision = .*", "precision = 0.3", text))
    assert (
        "an earlier method made its estimate, so it begins again"
        in cli("run", "c.toml", "-o", "old.h5", "--seed", 7).stderr
    )
    points = [point for point in crbfsim.load_results("old.h5") if point.method == "estimate"]
    assert {(*point.seeds, point.warnings[-1][:12]) for point in points} == {(7, "1 of its see")}
    assert estimates_in(old).items() < estimates_in("old.h5").items()


def test_threads_interruptions_and_other_points_change_nothing_and_seeds_merge(cli):
    decoder, points = 'name = "imwbf"\nmax_iterations = 10', "ebn0_db = [11, 12]"
    tighter = config(decoder, points, QUICK.replace("0.5", "0.2"), tiny_code()).rename("tighter.toml")
    whole = run(tighter, output="whole.h5", threads=2)
    rough = run(config(decoder, "ebn0_db = 12", code=tiny_code()), threads=1)
    halted = Run(tighter, RunOptions(Path(OUT), progress=False), lambda: len(halted.curves[0].estimates) > 1)
    assert not halted.execute()
    run(tighter, output=OUT, threads=1)
    assert estimates_in(OUT) == estimates_in("whole.h5") and not counts_in(OUT)
    assert whole[1].fer_high - whole[1].fer < 0.2 * whole[1].fer < rough[0].fer_high - rough[0].fer
    assert "already done" in cli("run", tighter, "-o", OUT).stderr and estimates_in(OUT) == estimates_in("whole.h5")

    other = run(seed=2, output="other.h5")
    merged = crbfsim.merge("whole.h5", "other.h5", OUT, "other.h5", output="merged.h5")
    assert estimates_in("merged.h5") == estimates_in("whole.h5") | estimates_in("other.h5")
    of_both, *of_each = (points[-1].fer_high - points[-1].fer_low for points in (merged, whole, other))
    assert merged[1].seeds == [1, 2] and of_both < max(of_each)


def test_each_diagnostic_is_a_warning_that_show_and_compare_give(cli):
    run(config('name = "wbf"\nmax_iterations = 0', 'type = "bsc"\ncrossover = [1e-4, 1e-5]', code=tiny_code()))
    results = file.load(Path(OUT))
    (curve,) = results.curves.values()
    ((at, by_seed),) = curve.checks.items()
    sound, check = curve.estimates[1e-5][1], by_seed[1]
    assert frame_error_rate(check.counted_errors, check.counted_frames).value > 0.01
    sampler, total = sound.sampler, sound.sampler.total[0]
    truncated = sampler.squares[0] / total  # as if every failure had this weight
    one_ancestor = sound.smc._replace(total=sampler.total, ancestor_squares=total**2)
    blind = sound.smc._replace(trials=10, draw_squares=0.0)
    for text, estimate, counted_errors in [
        ("few weights carry it", sound._replace(sampler=sampler._replace(ancestor_squares=total**2 / 3)), None),
        ("few ancestors carry it", sound._replace(smc=one_ancestor._replace(trials=14)), None),
        ("few populations carry it", sound._replace(smc=one_ancestor._replace(ancestor_squares=0.0, trials=13)), None),
        ("few populations carry it", sound._replace(smc=one_ancestor._replace(ancestor_squares=0.0)), None),
        ("largest sets searched carry 50%", sound._replace(sampler=sampler._replace(largest_sets=total / 2)), None),
        ("would add about 50%", sound._replace(missed=sound.mean() / 2, smc=sound.smc._replace(trials=10)), None),
        ("weights are truncated", sound._replace(truncation=truncated, smc=blind), None),
        ("may add about 10%", sound._replace(truncation=10 * truncated, smc=blind), None),
        ("parity bits", sound._replace(sampler=sampler._replace(total=(*sampler.total[:2], 0.0, 0.0))), None),
        ("light codeword", sound._replace(bound=1e-3), None),
        ("self-check at p = ", sound, 2),
    ]:
        curve.estimates[1e-5][1] = estimate
        curve.checks[at][1] = check._replace(counted_errors=counted_errors or check.counted_errors)
        file.save(results, Path("suspect.h5"))
        (warning,) = crbfsim.load_results("suspect.h5")[1].warnings
        assert text in warning and f"warning at p = 1e-05: {warning}" in cli("show", "suspect.h5").stdout
    assert "disagrees" in cli("compare", "suspect.h5", "--fer", 3e-4).stdout
    with pytest.warns(UserWarning, match="disagrees"):
        crbfsim.plot("suspect.h5", metric="fer")


@pytest.mark.parametrize("covered", [4, 16])
def test_the_floor_check_finds_what_the_proposal_lacks(covered):
    """Each of the 16 bits alone defeats a decoder that returns its input, with the chance p."""

    def single_bits(count):
        bits = np.arange(count + 1, dtype=np.int32)
        share = np.full(count, 1 / count)
        return Proposal(bits, bits[:-1], share, np.log(share), np.ones(count, np.float32), np.zeros(count, bool))

    plan = read_config(config('name = "wbf"\nmax_iterations = 0', "ebn0_db = 17", code=tiny_code()))
    (curve,) = plan.curves
    problem = Problem(Source(plan.code, curve.points[0], plan.seed, "zero"), curve.setting)
    p = special.ndtr(-math.sqrt(10**1.7))
    design = Design(Start(1.0, 0.5), single_bits(covered), truncation=np.array([TRUNCATION * 16 * p]))
    assert missed_fer(problem, Workshop(), design, single_bits(16))[0] == pytest.approx((16 - covered) * p, abs=2 * p)


@pytest.mark.parametrize(("precision", "width", "warns"), [(0.01, 0.3, True), (0.25, 20.0, False)])
def test_a_point_that_will_take_hours_is_announced(capsys, monkeypatch, precision, width, warns):
    estimate = estimated(config('name = "wbf"\nmax_iterations = 0', code=tiny_code()), precision=0.5)
    monkeypatch.setattr(progress, "precision_of", lambda _: width)
    shown = progress.PrintedProgress()
    shown.begin_estimate("wbf", "5 dB", precision)
    shown.update_estimate([estimate._replace(seconds=10.0)])
    assert ("hours or more" in capsys.readouterr().err) == warns


def test_a_point_too_deep_for_floats_ends_at_once_and_says_so():
    (point,) = run(config('name = "wbf"\nmax_iterations = 0', "ebn0_db = 30", code=tiny_code()))
    assert point.fer_high < 1e-90 and "no estimate" in point.warnings[0]


def test_a_users_decoder_is_estimated_unless_it_cannot_be_repeated():
    def raw(y):
        return y < 0, 0

    def fickle(y):
        return y + np.random.default_rng().normal(0, 0.3, y.shape) < 0, 0

    given = {"code": np.eye(7, 8) + np.eye(7, 8, 1), "channel": {"type": "bsc", "crossover": 1e-9}}
    given["estimate"] = {"below_fer": 1e-2, "precision": 0.5}
    (point,) = crbfsim.run(given | {"decoder": [{"name": raw}]}, progress=False)
    assert point.fer_low < 1e-9 < point.fer_high
    with pytest.raises(crbfsim.InputError, match="different answers for the same frame"):
        crbfsim.run(given | {"decoder": [{"name": fickle}]}, output="never.h5")
    assert not Path("never.h5").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimate": "[estimate]\nprecision = 25"}, "precision: must be from 0.001 to 1"),
        ({"estimate": "[estimate]\nbelow_ber = 1e-6"}, "below_fer"),
        ({"estimate": "", "channel": 'type = "bsc"\ncrossover = 1e-9'}, "an [estimate] table goes deeper"),
    ],
)
def test_what_cannot_be_estimated_is_refused_before_the_run(cli, changes, message):
    assert message in cli("run", config(**changes), status=2).stderr and not Path(OUT).exists()
