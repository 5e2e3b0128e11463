"""Regenerates the failed frames of a point, and says how they failed."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from crbfsim.channel.frames import Source
from crbfsim.channel.model import Channel
from crbfsim.codes.code import Code
from crbfsim.decoders.table import DECODERS
from crbfsim.decoding.contract import Decoder, Setting
from crbfsim.decoding.given import Decoded, decode_frames
from crbfsim.decoding.naming import is_custom
from crbfsim.errors import CrbfsimError, InputError
from crbfsim.store.results import Curve, Results

_OUT_OF_ITERATIONS = "out of iterations"
_CYCLING = "cycling"
_WRONG_CODEWORD = "wrong codeword"
KINDS = (_OUT_OF_ITERATIONS, _CYCLING, _WRONG_CODEWORD)

LONGEST_CYCLE = 16  # iterations; a longer period is not looked for
_SHORTEST_WATCH = 8  # iterations for which decisions must have repeated


def stored_setting(curve: Curve, code: Code, imported: Decoder | None) -> Setting:
    """The decoder that made a curve. A user's own must be handed in, for a result file never imports code."""
    if is_custom(curve.decoder) and imported is None:
        raise InputError(f"{curve.decoder} is a user's decoder; allow it to run with --import {curve.decoder}")
    decoder = imported if is_custom(curve.decoder) else DECODERS.get(curve.decoder)
    if decoder is None or (decoder.name, decoder.revision) != (curve.decoder, curve.revision):
        here = f"{decoder.name}, revision {decoder.revision}" if decoder else "no such decoder"
        raise InputError(f"the curve was made by {curve.decoder}, revision {curve.revision}, but here is {here}")
    return decoder.configure(code, curve.params)


def stored_source(results: Results, curve: Curve, channel: Channel, seed: int) -> Source:
    stored = results.codes[curve.code]
    code = Code(stored.h, name=stored.name, sent_bits=stored.sent_bits, subcode=stored.subcode)
    return Source(code, channel, seed, curve.codewords)


@dataclass(frozen=True)
class Replay:
    """Some frames of a source, exactly as a run saw them."""

    source: Source
    numbers: np.ndarray  # by which the user knows the frames
    sent: np.ndarray
    received: np.ndarray
    threads: int
    draw_key: int  # the generator's key for the decoder's random draws
    draw_numbers: np.ndarray  # each frame's number under that key; for counted frames, these are `numbers`

    @staticmethod
    def of(source: Source, numbers: Any, threads: int) -> "Replay":
        """The counted frames with these numbers."""
        numbers = np.array(numbers, np.int64)
        sent, received = source.frames(numbers)
        return Replay(
            source=source,
            numbers=numbers,
            sent=sent,
            received=received,
            threads=threads,
            draw_key=source.key,
            draw_numbers=numbers,
        )

    def only(self, rows: np.ndarray) -> "Replay":
        return replace(
            self,
            numbers=self.numbers[rows],
            sent=self.sent[rows],
            received=self.received[rows],
            draw_numbers=self.draw_numbers[rows],
        )

    def decode(self, setting: Setting, iterations: int | None = None) -> Decoded:
        """With `iterations`, the decisions as they stand after that many."""
        setting.check_noise(self.source.noise)
        if iterations is not None:
            idle = {param.name: param.default for param in setting.decoder.params if param.at_limit}
            setting = Setting(setting.decoder, setting.params | idle | {"max_iterations": iterations})
        return decode_frames(
            self.source.code,
            self.received,
            setting,
            self.source.noise,
            key=self.draw_key,
            numbers=self.draw_numbers,
            threads=self.threads,
        )


class Failure(NamedTuple):
    frame: int
    kind: str
    iterations: int
    wrong_bits: list[int]
    failed_checks: int
    period: int | None  # of a cycle; 1 is a decoder that has stopped moving
    ml_fails_too: bool | None  # of a wrong codeword: it is likelier than the one sent


def _periods(replay: Replay, setting: Setting) -> list[int | None]:
    """The shortest period with which each frame's decisions repeat at the iteration limit."""
    limit = setting.params.get("max_iterations", 0)
    steps = range(limit, max(-1, limit - 2 * LONGEST_CYCLE - 1), -1)
    history = [np.packbits(replay.decode(setting, step).bits, axis=1) for step in steps]  # the last comes first
    periods: list[int | None] = [None] * len(replay.numbers)
    for period in range(LONGEST_CYCLE, 0, -1):
        watched = max(period, _SHORTEST_WATCH)
        if period + watched <= len(history):
            repeats = np.all([(history[t] == history[t + period]).all(axis=1) for t in range(watched)], axis=0)
            for row in np.flatnonzero(repeats):
                periods[row] = period
    return periods


def _kind(converged: bool, period: int | None) -> str:
    if converged:
        return _WRONG_CODEWORD
    return _CYCLING if period else _OUT_OF_ITERATIONS


def classify(replay: Replay, setting: Setting, decoded: Decoded) -> list[Failure]:
    """Say how each frame failed. All of them must have failed."""
    wrong = decoded.bits != replay.sent
    if not wrong.any(axis=1).all():
        number = replay.numbers[~wrong.any(axis=1)][0]
        raise CrbfsimError(
            f"frame {number} failed in the run but not now; does the decoder draw numbers without its seed?"
        )
    failed_checks = ((replay.source.code.h @ decoded.bits.T) % 2).sum(axis=0)
    # The sum of x y over the wrong bits is, up to a factor, the log-likelihood of the word sent less the decided one's.
    sent_signs = np.where(replay.sent, -1.0, 1.0)
    lead_of_sent = (sent_signs * replay.received * wrong).sum(axis=1)
    stuck = np.flatnonzero(~decoded.converged)
    periods = dict(zip(stuck.tolist(), _periods(replay.only(stuck), setting), strict=True))
    return [
        Failure(
            frame=frame,
            kind=_kind(decoded.converged[row], periods.get(row)),
            iterations=int(decoded.iterations[row]),
            wrong_bits=np.flatnonzero(wrong[row]).tolist(),
            failed_checks=int(failed_checks[row]),
            period=periods.get(row),
            ml_fails_too=bool(lead_of_sent[row] < 0) if decoded.converged[row] else None,
        )
        for row, frame in enumerate(replay.numbers.tolist())
    ]


def remaining_sets(failures: list[Failure]) -> list[dict[str, Any]]:
    """The classes (a, b) of trapping set that remain, the commonest first, each with its commonest instance."""
    instances: dict[tuple[int, int], Counter[tuple[int, ...]]] = defaultdict(Counter)
    for failure in failures:
        instances[len(failure.wrong_bits), failure.failed_checks][tuple(failure.wrong_bits)] += 1
    rows = []
    for (a, b), seen in sorted(instances.items(), key=lambda item: (-item[1].total(), item[0])):
        bits, times = seen.most_common(1)[0]
        rows.append({"a": a, "b": b, "frames": seen.total(), "bits": list(bits), "frames_with_these_bits": times})
    return rows
