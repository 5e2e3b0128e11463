import contextlib
import gc
import subprocess
import sys

import pytest
from click.testing import CliRunner
from hypothesis import settings

from crbfsim.cli import main

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
pytest.register_assert_rewrite("tests.helpers")

# What `make quick` leaves out: these start processes, simulate at length, or compile kernels of their own.
SLOW = (
    "tests/analysis/test_crossings.py::test_crossings_and_gains_cover",
    "tests/analysis/test_exported.py::test_any_results",
    "tests/analysis/test_intervals.py::test_intervals_cover",
    "tests/api/test_functions.py",
    "tests/cli/test_commands.py::test_bench",
    "tests/decoders/test_circulants.py",
    "tests/decoders/test_contract.py::test_agrees_with_its_twin_frame_by_frame[geometry",
    "tests/decoders/test_contract.py::test_agrees_with_its_twin_frame_by_frame[long",
    "tests/decoders/test_contract.py::test_crbf_agrees_in_float64",
    "tests/decoders/test_contract.py::test_fetching_ahead",
    "tests/decoders/test_custom.py",
    "tests/decoders/test_live.py",
    "tests/decoders/test_osd.py::test_its_errors_bound",
    "tests/designing/test_design.py::test_a_poor_code",
    "tests/estimation/test_estimates.py",
    "tests/evolution/test_recursions.py::test_it_predicts",
    "tests/experiments/",
    "tests/figures/test_fonts.py",
    "tests/figures/test_pgfplots.py::test_pdflatex",
    "tests/native/test_machines.py",
    "tests/simulation/",
    "tests/store/test_store.py::test_every_format_version",
    "tests/test_docs.py::test_the_examples_run",
)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(SLOW):
            item.add_marker("slow")


def pytest_collection_finish():
    """Numba's compiler makes millions of objects, and the collector would go through all the others again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli():
    """Runs a command in this process, and checks its exit status."""

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def spawn():
    """Starts `python -m MODULE ...` as a real process, which is killed when the test ends."""
    started = []

    def start(*arguments, module="crbfsim", **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        with contextlib.suppress(ValueError):
            process.communicate()
