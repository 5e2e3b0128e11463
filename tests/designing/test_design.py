import contextlib
import json
import math
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import crbfsim
from crbfsim.channel.frames import Source
from crbfsim.channel.kinds.awgn import Awgn
from crbfsim.decoders.table import DECODERS
from crbfsim.designing import comparison, search
from crbfsim.designing.comparison import Comparison, Verdict
from crbfsim.designing.search import State
from crbfsim.designing.trials import Best, Count
from crbfsim.estimation.problem import Problem
from crbfsim.simulation.executor import LocalExecutor
from crbfsim.steps import Step
from tests.helpers import small_code

# Two block columns are alike, so it has codewords of weight 2.
POOR = "4 3 5\n\n0 0 0 0\n1 1 2 3\n3 3 1 4\n"
DESIGN = "design", "poor.qc", "min-sum", "--set", "max_iterations=4", "--fer", 1e-6, "--candidates", 1, "-o", "new.qc"


@pytest.fixture(autouse=True)
def poor_code():
    Path("poor.qc").write_text(POOR)


def test_a_poor_code_is_mended_unless_a_new_seed_says_otherwise(cli, monkeypatch):
    monkeypatch.setattr("crbfsim.designing.cycles._ENOUGH_WALKS", 500)
    monkeypatch.setattr("crbfsim.estimation.pilot.ROUNDS", (4096,) * 4)
    monkeypatch.setattr(comparison, "_FILLING_POINTS", 0)
    progress = Step("", None)
    with monkeypatch.context() as patched:
        patched.setattr(Comparison, "measure", lambda *_: False)
        patched.setattr("crbfsim.designing.job.step", lambda _: contextlib.nullcontext(progress))
        assert "no gain is claimed" in cli(*DESIGN).stdout
    assert progress.total <= math.ceil(progress.seconds)  # no time is left after the last candidate
    found_first = Path("new.qc").read_text()
    assert found_first != POOR

    result = cli(*DESIGN, "--format", "json")
    report = json.loads(result.stdout)
    assert "Continuing with candidate 2" in result.stderr and Path("new.qc").read_text() == found_first
    waterfall, target = report["points"]
    assert report["improved"] and report["complete"] and report["gain_db_low"] > 1
    assert waterfall["ratio"] < 1 and target["after_high"] < target["before_low"] / 10
    points = crbfsim.load_results("new.h5")
    assert {(p.code, p.label, *p.seeds) for p in points} == {("poor.qc", "before", 1), ("new.qc", "after", 1)}
    assert {(p.n, p.k) for p in points} == {(20, report["k"])} and Path("new.png").exists()
    assert "after / before" in cli(*DESIGN).stdout
    assert "another code, decoder" in cli(*DESIGN, "--seed", 2, status=2).stderr

    monkeypatch.setattr(Comparison, "verdict", lambda *_: Verdict(False, "is worse"))
    printed = cli(*DESIGN).stdout
    assert "Found nothing better" in printed and "gain" not in printed and Path("new.qc").read_text() == POOR
    assert {point.label for point in crbfsim.load_results("new.h5")} == {"before"}

    Path(".new.qc.work/design.json").write_text("{")
    assert "is damaged" in cli(*DESIGN, status=2).stderr


@pytest.mark.parametrize(
    ("new_fer", "warnings", "in_waterfall", "is_better"),
    [
        (6e-10, [], 1.2, True),
        (8e-10, [], 1, False),
        (1e-10, [], 1.3, False),
        (6e-10, ["few"], 1, False),
        (2e-10, ["few"], 1, True),
    ],
)
def test_a_gain_needs_intervals_apart_and_a_waterfall_that_holds(new_fer, warnings, in_waterfall, is_better):
    class Point(dict):
        __getattr__ = dict.__getitem__

    def side(waterfall, fer, warnings):
        deep = Point(fer=fer, fer_low=0.8 * fer, fer_high=1.25 * fer, method="estimate", warnings=warnings)
        return SimpleNamespace(near_target=Awgn(6.0), points={Awgn(2.0): Point(fer=waterfall), Awgn(6.0): deep})

    judge = SimpleNamespace(waterfall=Awgn(2.0))
    verdict = Comparison.verdict(judge, side(1e-3, 1e-9, []), side(in_waterfall * 1e-3, new_fer, warnings))
    assert verdict.is_better == is_better


def test_the_course_of_a_search_depends_neither_on_threads_nor_on_interruptions(monkeypatch):
    def trial(_problem, _target, _waterfall, best, number):
        time.sleep(0.004 * (number * 7 % 3))
        return best._replace(shifts=[*best.shifts, number]) if (number + sum(best.shifts)) % 4 == 1 else "estimate"

    monkeypatch.setattr(search, "trial", trial)
    monkeypatch.setattr(search, "first_trial", lambda *_: (Count(2.0, 1e-3), Best([], 6.0, 1e-9, [])))
    code = small_code("regular")
    problem = Problem(Source(code, Awgn(3.0), 1), DECODERS["wbf"].configure(code, {}))
    expected = []
    for number in range(30):
        expected += [number] * ((number + sum(expected)) % 4 == 1)

    State(task=0).save(path := Path("state.json"))
    for threads, most in (1, 5), (5, 17), (3, 30):
        state = State.load(path)
        with contextlib.closing(LocalExecutor(threads)) as executor:
            list(search.search(executor, problem, 1e-9, state, most))
        state.save(path)
    assert state.best.shifts == expected and state.candidates == 30


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("regular-504 spa -o a.qc", "is not quasi-cyclic"),
        ("5g-nr-1000-500 spa -o a.qc", "a 5G code that fills whole blocks"),
        ("3x6 spa -o a.qc", "needs the size of its circulants"),
        ("poor.qc spa -o poor.qc", "poor.qc: exists"),
        ("poor.qc spa -o a.h5", "end the name in .qc"),
        ("poor.qc spa -o a.qc --fer 0.01", "fer: must be"),
        ("poor.qc spa -o a.qc --plot a.gif", ".png, .svg or .pdf"),
        ("poor.qc wbf -o a.qc --channel bec", "cannot use erasures"),
    ],
)
def test_bad_input_writes_nothing(cli, arguments, message):
    assert message in cli("design", *arguments.split(), status=2).stderr
    assert [path.name for path in Path().iterdir()] == ["poor.qc"] and Path("poor.qc").read_text() == POOR
