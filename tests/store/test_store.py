import io
import json
from dataclasses import fields, replace
from pathlib import Path

import h5py
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crbfsim
from crbfsim.simulation.deep import DeepCurve
from crbfsim.store import file
from crbfsim.store.counts import Counts
from crbfsim.store.results import Curve, Results, merge
from tests.helpers import ROOT, counts_in, frames_in, run, write_config

FIXTURES = ROOT / "tests" / "fixtures"
runs = st.lists(
    st.tuples(st.sampled_from([0.2, 0.3]), st.sampled_from([1.0, 2.0]), st.integers(1, 3), st.integers(1, 9)),
    max_size=8,
)


def one_run(gamma, value, seed, length):
    curve = Curve("code", "awgn", "random", "soft-crbf", "1", {"gamma": gamma}, f"label {length}", length)
    return Results(curves={curve.identity: replace(curve, points={value: {seed: Counts(64 * length, seed * length)}})})


@given(runs, st.randoms())
def test_merging_counts_each_frame_once_in_any_order_and_grouping(specs, random):
    parts = [one_run(*spec) for spec in specs]
    merged, mixed = merge(parts), random.sample(parts * 2, 2 * len(parts))
    assert merge([merge(mixed[:3]), merge(mixed[3:])]) == merged
    distinct = {(*spec[:3], frame) for spec in specs for frame in range(64 * spec[3])}
    assert sum(curve.total(value).frames for curve in merged.curves.values() for value in curve.points) == len(distinct)
    assert parts == [one_run(*spec) for spec in specs]


def test_a_job_array_is_merged_and_continued(cli):
    write_config()
    for seed in 1, 2:
        run(seed=seed, output=f"{seed}.h5")
    write_config(stop="frame_errors = 300")
    run(seed=2, output="2-longer.h5")
    expected = counts_in("1.h5") | counts_in("2-longer.h5")
    shown = cli("show", "1.h5", "2.h5", "2-longer.h5", "1.h5", "--format", "json").stdout
    cli("merge", "2-longer.h5", "1.h5", "2.h5", "1.h5", "-o", "1.h5")
    assert counts_in("1.h5") == expected and cli("show", "1.h5", "--format", "json").stdout == shown

    write_config(stop="frame_errors = 700")
    assert all(700 <= point.frame_errors < 770 and point.seeds == [1, 2] for point in run(output="1.h5"))
    assert counts_in("2-longer.h5").items() < counts_in("1.h5").items()


def test_merging_loses_nothing_that_the_output_held_and_mixes_no_codes(cli):
    run(write_config(), output="a.h5")
    run(write_config(code='name = "eg-255"', stop="max_frames = 500"), output="b.h5")
    before = frames_in("a.h5") + frames_in("b.h5")
    cli("merge", "a.h5", "-o", "b.h5")
    assert len(counts_in("b.h5")) == 4 and frames_in("b.h5") == before


@pytest.mark.parametrize("version", range(1, file.FORMAT_VERSION + 1))
def test_every_format_version_opens_whole_and_can_be_continued(version, monkeypatch):
    old = FIXTURES / f"format-{version}.h5"
    points = crbfsim.load_results(old)
    for point, expected in zip(points, json.loads(old.with_suffix(".json").read_text()), strict=True):
        assert {key: point[key] for key in expected} == {
            k: pytest.approx(v) if isinstance(v, float) else v for k, v in expected.items()
        }
    estimated = {value for curve in file.load(old).curves.values() for value in curve.estimates}
    monkeypatch.setattr(DeepCurve, "takes", lambda _, channel: channel.value in estimated)
    monkeypatch.setattr(DeepCurve, "run_point", lambda *_: False)  # only the counts are compared
    for text in file.load(old).configs:
        Path("c.toml").write_text(text)
        run(output="again.h5")
    assert counts_in("again.h5") == counts_in(old), "a seed must give the frames and counts that it always gave"


@pytest.mark.parametrize("version", range(1, file.FORMAT_VERSION + 1))
def test_the_columns_of_every_release_keep_their_places(version):
    released = list(json.loads((FIXTURES / f"format-{version}.json").read_text())[0])
    assert [each.name for each in fields(crbfsim.Point)][: len(released)] == released


def edited(edit):
    with h5py.File(stream := io.BytesIO((FIXTURES / "format-1.h5").read_bytes()), "r+") as result:
        edit(result)
    return stream.getvalue()


def link_elsewhere(result):
    result["curves/other"] = h5py.ExternalLink("other.h5", "/")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"", "is empty"),
        (lambda: b"my thesis", "not a crbfsim result file"),
        (lambda: (FIXTURES / "format-1.h5").read_bytes()[:5000], "truncated or damaged"),
        (lambda: edited(lambda f: f.attrs.pop("format")), "not a crbfsim result file"),
        (lambda: edited(lambda f: f.attrs.modify("format_version", 99)), "upgrade crbfsim"),
        (lambda: edited(lambda f: next(iter(f["curves"].values())).attrs.modify("params", "{}")), "damaged"),
        (lambda: edited(link_elsewhere), "not followed"),
    ],
)
def test_a_file_that_cannot_be_used_is_left_as_it_was(cli, make, message):
    Path("x.h5").write_bytes(content := make())
    for command in (
        ("show", "x.h5"),
        ("run", write_config(), "-o", "x.h5"),
        ("merge", FIXTURES / "format-1.h5", "-o", "x.h5"),
    ):
        error = cli(*command, status=2).stderr
        assert error.startswith("Error: x.h5: ") and message in error
    assert Path("x.h5").read_bytes() == content and not list(Path().glob(".x.h5*"))


def test_a_linked_output_stays_a_link():
    Path("link.h5").symlink_to("real.h5")
    run(write_config(), output="link.h5")
    assert Path("link.h5").is_symlink() and frames_in("real.h5") > 0
