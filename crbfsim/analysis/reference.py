"""Checks this simulator against error counts that another one published."""

import csv
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from scipy import special

from crbfsim import values
from crbfsim.channel.frames import Source
from crbfsim.channel.model import channel_at
from crbfsim.codes.code import Code
from crbfsim.codes.load import load_code
from crbfsim.config.plan import Stop
from crbfsim.decoders.base import Setting
from crbfsim.decoders.table import DECODERS
from crbfsim.errors import InputError, choose, fold, located
from crbfsim.files import decode_text, read_bytes
from crbfsim.simulation.executor import Executor
from crbfsim.simulation.point import measure_point
from crbfsim.store.counts import Counts

COLUMNS = ("matrix", "decoder", "params", "ebn0_db", "frames", "bit_errors", "frame_errors")
FALSE_ALARM = 0.05  # the chance that any row of a correct simulator is called a disagreement


class Row(NamedTuple):
    source: Source
    setting: Setting
    params: str
    counts: Counts


def _row(cells: dict[str, str], matrices: Path, codes: dict[str, Code], seed: int) -> Row:
    def number(name: str, read: Any, *limits: float) -> Any:
        with located(name):
            return read(values.parse_value(cells[name]), *limits)

    if cells["matrix"] not in codes:
        codes[cells["matrix"]] = load_code(matrices / cells["matrix"])
    code = codes[cells["matrix"]]
    params = dict(values.parse_assignment(pair) for pair in cells["params"].split(";") if pair.strip())
    setting = DECODERS[choose(cells["decoder"], DECODERS, "decoder")].configure(code, params)
    frames = number("frames", values.whole_number, 1)
    failed = number("frame_errors", values.whole_number, 1, frames)
    counts = Counts(frames, number("bit_errors", values.whole_number, failed, failed * code.k), failed)
    source = Source(code, number("ebn0_db", lambda value: channel_at("awgn", value)), seed)
    return Row(source, setting, values.assignments(params, " "), counts)


def read_reference(path: Path, matrices: Path, seed: int) -> list[Row]:
    codes: dict[str, Code] = {}
    with located(path):
        text = decode_text(read_bytes(path))
        for delimiter in ",;\t|":
            try:
                table = [
                    [cell.strip() for cell in row]
                    for row in csv.reader(io.StringIO(text), delimiter=delimiter)
                ]
            except csv.Error as error:
                raise InputError(f"is not CSV: {error}") from None
            start = next(
                (i for i, row in enumerate(table) if set(map(fold, COLUMNS)) <= set(map(fold, row))), None
            )
            if start is not None:
                break
        else:
            raise InputError(f"needs a header with the columns {', '.join(COLUMNS)}")
        places, rows = [list(map(fold, table[start])).index(fold(name)) for name in COLUMNS], []
        for number, cells in enumerate(table[start + 1 :], start + 2):
            with located(f"line {number}"):
                if any(cells) and len(cells) <= max(places):
                    raise InputError(f"has {len(cells)} cells, where the header has {len(table[start])}")
                if any(cells):
                    named = {name: cells[place] for name, place in zip(COLUMNS, places, strict=True)}
                    rows.append(
                        _row(named | {"ebn0_db": named["ebn0_db"].replace(",", ".")}, matrices, codes, seed)
                    )
    return rows


def _z_scores(ours: Counts, theirs: Counts) -> tuple[float, float]:
    """The differences in log FER and log BER, in standard errors. Our spread of bursts stands for theirs."""
    if ours.frame_errors == 0:
        return -math.inf, -math.inf
    spread = ours.bit_errors_squared * ours.frame_errors / ours.bit_errors**2
    scores = []
    for field, second_moment in (("frame_errors", 1.0), ("bit_errors", spread)):
        ratio = getattr(ours, field) / ours.frames / (getattr(theirs, field) / theirs.frames)
        variance = sum(second_moment / c.frame_errors - 1 / (c.frames + 1) for c in (ours, theirs))
        scores.append(math.log(ratio) / math.sqrt(variance))
    return scores[0], scores[1]


def verify(rows: list[Row], executor: Executor, frame_errors: int) -> Iterator[dict[str, Any]]:
    """Simulate each row. It agrees if FER and BER are both within a limit that allows for the number of tests."""
    limit = float(-special.ndtri(FALSE_ALARM / (4 * len(rows))))
    for source, setting, params, theirs in rows:
        cap = math.ceil(5 * frame_errors * theirs.frames / theirs.frame_errors)
        ours = measure_point(executor, source, setting, Stop(frame_errors=frame_errors, max_frames=cap))
        z_fer, z_ber = _z_scores(ours, theirs)
        yield {
            "matrix": source.code.name,
            "decoder": setting.decoder.name,
            "params": params,
            "ebn0_db": source.channel.value,
            "fer": ours.frame_errors / ours.frames,
            "reference_fer": theirs.frame_errors / theirs.frames,
            "z_fer": z_fer if math.isfinite(z_fer) else None,
            "ber": ours.bit_errors / (ours.frames * source.code.k),
            "reference_ber": theirs.bit_errors / (theirs.frames * source.code.k),
            "z_ber": z_ber if math.isfinite(z_ber) else None,
            "z_limit": limit,
            "agrees": max(abs(z_fer), abs(z_ber)) <= limit,
        }
