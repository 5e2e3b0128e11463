"""crbfsim run"""

import contextlib
import logging
import math
import os
import shlex
import signal
import sys
import threading
import time
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

import click

from crbfsim.cli import options
from crbfsim.cli.output import note
from crbfsim.errors import CrbfsimError, InputError

_GRACE_SECONDS = 1.2  # for a run with nothing to save to tidy up after a signal
_POLL_SECONDS = 0.05
_SIGNAL_STATUS = 128  # plus the signal's number, as a shell reports a process that a signal ended
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2)  # batch systems warn with the last two


class _Supervisor:
    """Runs the simulation on another thread, so that this one hears a signal even during compilation."""

    def __init__(self, config: Path, settings: dict[str, Any]) -> None:
        self.run: Any = None
        self.signal = 0  # the number of the first one heard
        self._heard_at = math.inf
        self.outcome: Future[bool] = Future()
        self._thread = threading.Thread(target=self._simulate, args=(config, settings), daemon=True)

    def _simulate(self, config: Path, settings: dict[str, Any]) -> None:
        try:
            from crbfsim.simulation.run import Run, RunOptions

            self.run = Run(config, RunOptions(**settings), lambda: self.signal != 0)
            self.outcome.set_result(self.run.execute())
        except BaseException as error:
            self.outcome.set_exception(error)

    def _hear(self, number: int, _frame: Any) -> None:
        if not self.signal:
            self.signal = number
            self._heard_at = time.monotonic()

    @property
    def has_unsaved_counts(self) -> bool:
        return bool(self.run and self.run.unsaved)

    @property
    def saved_in(self) -> Path | None:
        """The result file, if there is one yet."""
        return self.run.plan.output if self.run and self.run.plan.output.exists() else None

    def wait(self) -> bool:
        """Whether the run is complete."""
        hangup = [] if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN else [signal.SIGHUP]  # nohup must still work
        before = {number: signal.signal(number, self._hear) for number in (*_SIGNALS, *hangup)}
        try:
            self._thread.start()
            while not wait([self.outcome], _POLL_SECONDS).done:
                if time.monotonic() > self._heard_at + _GRACE_SECONDS and not self.has_unsaved_counts:
                    return False
            return self.outcome.result()
        finally:
            if not self.signal:  # otherwise the process is about to end, and a second signal must not cut that short
                for number, handler in before.items():
                    signal.signal(number, handler)


@click.command("run")
@click.argument("config", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, help="The result file, instead of the config's.")
@click.option("--seed", type=options.SEED, help="Instead of the config's.")
@options.threads
@click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
@click.option("--max-time", metavar="TIME", help="Save and exit after this long, such as 8h, 90m or 1-12:00.")
@click.option("-q", "--quiet", is_flag=True, help="Report no progress.")
def command(config: Path, scheduler: str | None, max_time: str | None, quiet: bool, **settings: Any) -> None:
    """Simulate a config, or continue what its output holds."""
    budget = None if max_time is None else options.time_limit(max_time, quiet)
    if scheduler:
        logging.disable()  # Dask logs tracebacks for failures that reach the user as our own messages
    supervisor = _Supervisor(config, settings | {"client": scheduler, "max_time": budget, "progress": not quiet})
    again = f"To continue, run again: {shlex.join(['crbfsim', *sys.argv[1:]])}"
    try:
        complete = supervisor.wait()
    except CrbfsimError as error:
        if isinstance(error, InputError) or supervisor.has_unsaved_counts or not supervisor.saved_in:
            raise
        raise CrbfsimError(f"{error}. The counts so far are saved in {supervisor.saved_in}") from None
    if complete:
        if not quiet:
            quoted = shlex.quote(str(supervisor.run.plan.output))
            note(f"Done. Next: crbfsim show {quoted}, or crbfsim plot {quoted}")
        return
    output = supervisor.saved_in
    saved = f"The counts so far are saved in {output}." if output else "Nothing was counted yet."
    with contextlib.suppress(OSError):  # after a hangup there is no terminal
        note(f"{'Interrupted' if supervisor.signal else 'The time is up'}. {saved} {again}")
    # A thread that is still inside the compiler or a user's decoder could delay or crash a normal exit.
    if supervisor.signal or any(thread.name.startswith("crbfsim") for thread in threading.enumerate()):
        os._exit(_SIGNAL_STATUS + supervisor.signal if supervisor.signal else 0)
