"""A process of this machine that runs units of estimates.

A unit is a Python loop over small batches, and spends a tenth to a third of its time outside kernels. On threads, that
part would hold the GIL and so run on one core. A unit is a pure function, so whatever goes wrong with a process, its
caller can run the unit itself.
"""

import contextlib
import functools
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection, Pipe
from typing import Any, NamedTuple

from crbfsim.estimation.units import Design
from crbfsim.native.launch import Cancel
from crbfsim.simulation import worker
from crbfsim.simulation.task import Outcome, Unit

_POLL_SECONDS = 0.2  # between two looks at whether its unit is still wanted
_START = "import sys; from crbfsim.simulation.processes import serve; serve(int(sys.argv[1]), sys.argv[2])"


class _Message(NamedTuple):
    """A unit, with only those of its large parts that the process does not yet hold."""

    packed: bytes
    new_code: bytes | None
    takes_design: bool = False  # as its first argument
    new_design: Design | None = None


class UnitProcess:
    """One thread may use it. It starts with its first unit, and ends when it is closed or its parent dies."""

    def __init__(self) -> None:
        self._owned = contextlib.ExitStack()
        self._code_digest = ""  # of the code that it holds
        self._design: Design | None = None  # that it holds. Most units share theirs, which is megabytes

    @functools.cached_property
    def _connection(self) -> Connection:
        connection, far_end = Pipe()
        self._owned.callback(connection.close)
        with far_end, contextlib.suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(far_end.fileno()), worker.fingerprint()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
                start_new_session=True,  # Ctrl-C is for the parent
            )
            self._owned.callback(process.wait)
            self._owned.callback(process.kill)
        return connection

    def _message(self, unit: Unit) -> _Message:
        code = unit.source.code
        new_code = None if code.digest == self._code_digest else pickle.dumps(code)
        self._code_digest = code.digest
        first = unit.arguments[0]
        if not isinstance(first, Design):
            return _Message(worker.pack(unit), new_code)
        new_design = None if first is self._design else first
        self._design = first
        return _Message(worker.pack(unit._replace(arguments=unit.arguments[1:])), new_code, True, new_design)

    def run(self, unit: Unit, cancel: Cancel) -> Outcome | None:
        """None if it was cancelled, or failed for any reason."""
        try:
            self._connection.send(self._message(unit))
            while not (self._connection.poll(_POLL_SECONDS) or cancel.is_set()):
                pass
            if cancel.is_set():
                self._connection.send(None)
            reply = self._connection.recv_bytes()
        except (OSError, EOFError):
            self.close()
            return None
        return pickle.loads(reply) if reply else None

    def close(self) -> None:
        self._owned.close()


def _answer(
    connection: Connection, code: bytes, packed: bytes, cancel: Cancel, first_arguments: tuple[Any, ...]
) -> None:
    reply = b""
    with contextlib.suppress(Exception):
        reply = worker.work(code, packed, cancel, first_arguments)
    connection.send_bytes(reply)


def serve(descriptor: int, fingerprint: str) -> None:
    """The process's own loop. It is sent a `_Message`, or None to cancel the last one."""
    connection = Connection(descriptor)
    code = b""
    design = None
    cancel = Cancel()
    with contextlib.suppress(OSError, EOFError):
        runner = ThreadPoolExecutor(1)  # one thread, since it keeps the kernels' working memory
        while fingerprint == worker.fingerprint():  # the files may have changed since the parent read them
            if (message := connection.recv()) is None:
                cancel.set()
                continue
            code = message.new_code or code
            design = message.new_design or design
            cancel = Cancel()
            runner.submit(_answer, connection, code, message.packed, cancel, (design,) if message.takes_design else ())
    os._exit(0)  # without waiting for a unit that nobody wants
