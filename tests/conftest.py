import contextlib
import subprocess
import sys

import pytest
from click.testing import CliRunner
from hypothesis import settings

from crbfsim.cli import main

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
pytest.register_assert_rewrite("tests.helpers")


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
