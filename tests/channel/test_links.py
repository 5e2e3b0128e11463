import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import crbfsim
from crbfsim.analysis.imported.exported import read_exported
from crbfsim.channel.frames import Source, generator_key
from crbfsim.channel.kinds.awgn import Awgn
from crbfsim.channel.kinds.rayleigh import Rayleigh
from crbfsim.channel.link import BITS_PER_SYMBOL
from crbfsim.channel.modem import bit_order
from crbfsim.codes.code import Code
from tests.channel import twins
from tests.helpers import counts_in, run, small_code, tiny_code, write_config

LINKS = [(kind, name) for kind in (Awgn, Rayleigh) for name in BITS_PER_SYMBOL]
RATIOS = {"16apsk": (2.85,), "32apsk": (2.84, 5.27)}


def rate_matched():
    """Columns 0 to 4 are never sent, and 5 to 16 three times."""
    return Code(small_code("awkward").h, sent_bits=np.resize(np.arange(5, 67), 137)[:-1].tolist() + [30])


@pytest.mark.parametrize(("kind", "modulation"), LINKS[2:])
@pytest.mark.parametrize(("ebn0_db", "demapper"), [(8.0, "exact"), (35.0, "exact"), (8.0, "max-log")])
def test_a_link_follows_its_equations(kind, modulation, ebn0_db, demapper):
    code, count = rate_matched(), BITS_PER_SYMBOL[modulation]
    coherence = {"coherence": 5} if kind.fades and ebn0_db < 10 and demapper == "exact" else {}
    source = Source(code, kind(ebn0_db, modulation, demapper, "random", RATIOS.get(modulation), **coherence), seed=3)
    end = 96 if count <= 8 else 48
    batch = source.batch(32, end, threads=2)
    order = bit_order(code, "random", count)[: len(code.sent_bits)]
    assert sorted(order) == sorted(code.sent_bits) and (order != code.sent_bits).any()
    n0 = 1 / (10 ** (ebn0_db / 10) * count * code.k / 137)
    link = kind.fades, demapper == "exact", RATIOS.get(modulation)
    llrs = twins.link_llrs(source.key, np.arange(32, end), batch.sent()[:, order], count, n0, *link, **coherence)
    expected = llrs @ (order[:, None] == np.arange(code.n))
    # Beyond an LLR of 60 the lesser sum is its largest term, and in APSK a second point may be as near.
    lost = np.log(2) * ((abs(llrs) > 59) & (modulation in RATIOS)) @ (order[:, None] == np.arange(code.n))
    assert np.allclose(batch.received() * source.noise.llr_scale, expected, rtol=1e-3, atol=2e-5 / n0 + 1e-4 + lost)


@pytest.mark.parametrize(("kind", "modulation"), LINKS)
def test_y_has_the_mean_1_and_the_uncoded_rate_its_closed_form(kind, modulation):
    code = crbfsim.load_code(np.zeros((1, 240)))
    link = kind(3.0, modulation, "max-log", ring_ratios=RATIOS.get(modulation))
    batch = Source(code, link, seed=1).batch(0, 2000)
    agreement = (batch.received() * (1.0 - 2 * batch.sent())).astype(float)
    for values, expected in (agreement, 1), (agreement < 0, link.uncoded_ber()):
        by_frame = values.mean(axis=1)
        assert abs(by_frame.mean() - expected) < 4 * by_frame.std() / np.sqrt(len(by_frame))


def test_uncoded_rates_are_the_textbooks():
    snr, q = 10**1.2, stats.norm.sf
    d = np.sqrt(0.8 * snr)
    assert Awgn(12, "qpsk").uncoded_ber() == pytest.approx(q(np.sqrt(2 * snr)), rel=1e-9)
    assert Awgn(12, "16qam").uncoded_ber() == pytest.approx((3 * q(d) + 2 * q(3 * d) - q(5 * d)) / 4, rel=1e-9)
    assert Awgn(12, "8psk").uncoded_ber() == pytest.approx(2 / 3 * q(np.sqrt(6 * snr) * np.sin(np.pi / 8)), rel=1e-6)
    assert Rayleigh(12).uncoded_ber() == pytest.approx((1 - np.sqrt(snr / (1 + snr))) / 2, rel=1e-9)


def test_the_values_of_a_repeated_bit_add():
    code, numbers = rate_matched(), np.arange(32)
    source = Source(code, Awgn(2.0), seed=1)
    batch, copies = source.batch(0, 32), np.bincount(code.sent_bits, minlength=code.n)
    keys = [source.key, generator_key(source.key, 1), generator_key(source.key, 2)]
    noise = sum((copies > turn) * twins.gaussians(key, 1, numbers, code.n) for turn, key in enumerate(keys))
    assert np.allclose(batch.received(), copies * (1.0 - 2 * batch.sent()) + source.noise.sigma * noise, atol=1e-4)


def test_what_makes_no_difference_makes_no_new_curve():
    run(write_config(channel="ebn0_db = 4"))
    before = counts_in("results/c.h5")
    run(write_config(channel='ebn0_db = 4\nmodulation = "BPSK"\ndemapper = "max-log"\ninterleaver = "random"'))
    run(write_config(channel="esn0_db = 0.98970004336"))
    assert counts_in("results/c.h5") == before


def test_points_in_es_n0_and_either_axis(cli):
    link = 'modulation = "16qam"\nesn0_db = [6, 7, 8, 9]'
    points = run(write_config('name = "min-sum"', channel=link, stop="frame_errors = 30\nmax_frames = 2000"))
    assert [(p.esn0_db, p.modulation, p.interleaver) for p in points] == [(x, "16qam", "none") for x in (6, 7, 8, 9)]
    assert points[0].ebn0_db == pytest.approx(6 - 10 * np.log10(2))
    assert (
        "Es/N0" in cli("show", "results/c.h5").stdout
        and "Eb/N0" in cli("show", "results/c.h5", "--axis", "ebn0").stdout
    )
    (row,) = json.loads(cli("compare", "results/c.h5", "--fer", 0.2, "--axis", "esn0", "--format", "json").stdout)
    assert 6 < row["esn0_db"] < 9 and row["esn0_db"] - row["ebn0_db"] == pytest.approx(10 * np.log10(2))
    replayed = json.loads(cli("replay", "results/c.h5", "--esn0", 7, "--format", "json").stdout)
    assert replayed["code_frame_errors"] == points[1].code_frame_errors
    cli("plot", "results/c.h5", "--axis", "ebn0")


@pytest.mark.parametrize(
    ("code", "modulation", "ratios"), [("16200-11880", "16apsk", (2.85,)), ("16200-12600", "32apsk", (2.72, 4.87))]
)
def test_apsk_takes_the_ring_ratios_of_the_nominal_rate(code, modulation, ratios):
    link = Awgn(9.0, modulation, interleaver="standard").fitted_to(crbfsim.load_code(f"dvb-s2-{code}"))
    assert (link.ring_ratios, link.interleaver) == (ratios, "dvb-s2")


def test_with_one_gain_for_a_frame_the_fer_is_that_of_awgn_averaged_over_the_gain(cli):
    """Without iterations, a frame fails on AWGN unless all its 8 information bits are right."""
    channel = 'type = "rayleigh"\ncoherence = "frame"\nebn0_db = [15, 80]'
    stop = "frame_errors = 2000\n[estimate]\nbelow_fer = 1e-2\nprecision = 0.3"
    points = run(write_config('name = "wbf"\nmax_iterations = 0', code=tiny_code(), channel=channel, stop=stop))
    levels = np.linspace(0, 60, 60001)[1:] - 0.0005  # of 2 R Eb/N0 times the power of the gain
    for point, method in zip(points, ["count", "estimate"], strict=True):
        mean = 10 ** (point.ebn0_db / 10)
        expected = (1 - stats.norm.cdf(np.sqrt(levels)) ** 8) @ stats.expon.pdf(levels, scale=mean) * 0.001
        assert point.method == method and abs(point.fer - expected) < 2 * (point.fer_high - point.fer) < point.fer

    (axes,) = crbfsim.plot("results/c.h5", metric="fer", limits="capacity", xlim=(0.187, 30)).axes
    (outage,) = (line.get_ydata() for line in axes.lines if len(line.get_ydata()) > 2)
    assert outage[0] == pytest.approx(1 - np.exp(-1), abs=1e-3)  # at the capacity limit of AWGN for rate 1/2
    for command in "plot --limit capacity", "plot --metric fer --limit normal", "compare --limit capacity":
        assert "where symbols share a gain" in cli(*command.split(), "results/c.h5", status=2).stderr


@pytest.mark.parametrize(
    ("code", "channel", "fields"),
    [
        (
            'name = "5g-nr-40-48"\nrv = [0, 2, 3]',
            'type = "rayleigh"\ncoherence = "frame"\nmodulation = "16apsk"\nring_ratios = 3',
            {"coherence": 10, "ring_ratios": [3.0], "interleaver": "5g-nr x 3", "sent": 120},
        ),
        ('name = "ccsds-c2-8176-7154"', 'modulation = "qpsk"', {"k": 7154, "coherence": None}),
    ],
)
def test_a_link_comes_back_from_its_result_file_and_its_csv(cli, code, channel, fields):
    decoder = 'name = "min-sum"\nmax_iterations = 2'
    (point,) = run(write_config(decoder, code=code, channel=f"{channel}\nebn0_db = 3", stop="max_frames = 16"))
    assert {name: point[name] for name in fields} == fields
    replayed = json.loads(cli("replay", "results/c.h5", "--format", "json").stdout)
    assert replayed["code_frame_errors"] == len(replayed["failures"]) == point.code_frame_errors > 0
    Path("c.csv").write_text(cli("show", "results/c.h5", "--format", "csv").stdout)
    assert read_exported(Path("c.csv").read_text(), notes=[]) == [point]


@pytest.mark.parametrize(
    ("top", "channel", "message"),
    [
        ('codewords = "zero"', 'modulation = "16qam"\nebn0_db = 5', "does not treat all bit patterns alike"),
        ("", 'modulation = "32qam"\nebn0_db = 5', "unknown modulation"),
        ("", 'type = "bsc"\nmodulation = "qpsk"\ncrossover = 0.1', "modulation: has no meaning on the BSC"),
        ("", 'modulation = "16apsk"\nebn0_db = 5', "ring_ratios: DVB-S2 has 16apsk only at the rates 2/3, 3/4"),
        ("", 'modulation = "32apsk"\nring_ratios = [3]\nebn0_db = 5', "takes one for each outer ring"),
        ("", 'modulation = "32apsk"\nring_ratios = [3, 2]\nebn0_db = 5', "must be above 1 and rise"),
        ("", 'modulation = "16qam"\nring_ratios = 3\nebn0_db = 5', "has no meaning with 16qam"),
        ("", "coherence = 8\nebn0_db = 5", "coherence: has no meaning on AWGN"),
        ("", 'type = "rayleigh"\ncoherence = "block"\nebn0_db = 5', 'a number of symbols, or "frame"'),
        ("", "ebn0_db = 5\nesn0_db = 2", "not both"),
    ],
)
def test_bad_links(cli, top, channel, message):
    assert message in cli("run", write_config(top=top, channel=channel), status=2).stderr
