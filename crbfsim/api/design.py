"""`crbfsim.design`."""

import math
import os
import sys
import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from crbfsim import values
from crbfsim.analysis.points import BITS, rate_of
from crbfsim.api.plot import plot as plot_curves
from crbfsim.api.results import compare
from crbfsim.api.sources import PathLike, path_of
from crbfsim.channel.frames import Source
from crbfsim.channel.model import Channel
from crbfsim.channel.table import PROPERTIES, chosen_channel
from crbfsim.codes.code import Code, require_message_bits
from crbfsim.decoders.table import find_decoder
from crbfsim.designing.comparison import Side
from crbfsim.designing.family import family_of, first_lifting
from crbfsim.designing.job import Design, Files, Outcome
from crbfsim.errors import AssumptionWarning, InputError, choose, located
from crbfsim.estimation.preconditions import require_estimable
from crbfsim.estimation.problem import Problem
from crbfsim.figures.style import check_image_path
from crbfsim.formats.load import load_code
from crbfsim.formats.protograph import SUFFIXES, is_full_base, load_protograph, looks_like_protograph
from crbfsim.formats.write import WRITERS, losses_in, output_format
from crbfsim.simulation.run import RunOptions
from crbfsim.steps import reported

_FER_RANGE = (1e-30, 1e-4)  # of a target, which must lie well below the waterfall


def _first_code(source: Any, lifting: int | None, punctured: Any, matrix: Mapping[str, Any]) -> Code:
    is_protograph = is_full_base(source) or looks_like_protograph(source)
    if not is_protograph or any(each is not None for each in matrix.values()):
        return load_code(source, lifting=lifting, punctured=punctured, **matrix)
    name = Path(source).name if isinstance(source, str | os.PathLike) else "the array"
    if lifting is None:
        raise InputError(f"{name}: was taken as a protograph, which needs the size of its circulants; give -z")
    protograph = load_protograph(source, punctured)
    if not is_full_base(source) and not name.lower().endswith(SUFFIXES):
        note = "was taken as a protograph; if its entries are shifts, give --matrix-format qc"
        warnings.warn(f"{name}: {note}", AssumptionWarning, stacklevel=3)
    with located(f"{name} with Z = {lifting}"):
        code = first_lifting(protograph, values.whole_number(lifting, 2))
    code.name = f"{name}, first lifting"
    return code


def _files(output: PathLike, plot: PathLike | None) -> Files:
    code = path_of(output, "output")
    figure = code.with_suffix(".png") if plot is None else path_of(plot, "plot")
    if code.suffix[1:].lower() not in WRITERS:
        raise InputError(f"{code}: the extension names no format of a matrix; end the name in .qc")
    check_image_path(figure)
    return Files(code, output_format(code, None), results=code.with_suffix(".h5"), figure=figure)


def _row(where: str, point: Channel, sides: list[Side]) -> dict[str, Any]:
    row: dict[str, Any] = {"where": where, point.axis.name: point.value}
    for label in "before", "after":
        own = next((side.points[point] for side in sides if side.label == label), None)
        rate = rate_of(own, "fer") if own else (None, None, None)
        row |= dict(zip((label, f"{label}_low", f"{label}_high"), rate, strict=True))
        row[f"{label}_method"] = own and own.method
    row["ratio"] = row["after"] / row["before"] if row["after"] is not None and row["before"] else None
    estimates = [(side.label, side.points[point]) for side in sides if side.points[point].method == "estimate"]
    return row | {"warnings": [f"{label}: {text}" for label, each in estimates for text in each.warnings]}


def _conclusion(job: Design, outcome: Outcome) -> str:
    output = job.files.code
    tried = f"{job.state.candidates} tried"
    if outcome.verdict is None:
        return (
            f"The time was up before a comparison, so no gain is claimed. {output} holds the best code so far; "
            "run this again to go on."
        )
    if not outcome.verdict.is_better:
        return f"Found nothing better ({tried}): {outcome.verdict.reason}. {output} holds the first code, unchanged."
    return f"Found a better code ({tried}). {output} holds it."


def _report(job: Design, outcome: Outcome, bits: str) -> dict[str, Any]:
    first = job.family.first
    link = job.problem.source.channel
    sides = outcome.sides
    rows = []
    crossings = []
    if sides and job.state.waterfall:
        rows = [
            _row("waterfall", link.at(job.state.waterfall.point), sides),
            _row("target", sides[-1].near_target, sides),
        ]
        reference = "before" if len(sides) > 1 and link.axis.in_db else None
        crossings = list(compare(job.files.results, fer=job.target, reference=reference, bits=bits))
        crossings.sort(key=lambda row: row["label"] == "after")
    after = next((row for row in crossings if row["label"] == "after"), {})
    return {
        "code": first.name,
        "n": first.n,
        "k": first.k,
        "lifting": job.family.base.lifting,
        "parity_part_kept": job.family.keeps_parity_part,
        "decoder": job.problem.setting.decoder.name,
        "params": job.problem.setting.params,
        "channel": link.kind,
        "target_fer": job.target,
        "bits": bits,
        "seed": job.problem.source.seed,
        "candidates": job.state.candidates,
        "verdicts": dict(sorted(job.state.verdicts.items())),
        "improved": bool(outcome.verdict and outcome.verdict.is_better),
        "complete": bool(outcome.verdict) and not job.state.is_comparing,
        "conclusion": _conclusion(job, outcome),
        **{name: after.get(name) for name in ("gain_db", "gain_db_low", "gain_db_high")},
        "points": rows,
        "crossings": crossings,
        "output": str(job.files.code),
        "results": str(job.files.results) if sides else None,
        "figure": str(job.files.figure) if sides else None,
    }


def design(
    code: Any,
    decoder: Any,
    *,
    output: PathLike,
    fer: float = 1e-12,
    params: Mapping[str, Any] | None = None,
    channel: str | None = None,
    bits: str = "information",
    lifting: int | None = None,
    punctured: Any = None,
    max_time: float | str = "15m",
    candidates: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    client: Any = None,
    plot: PathLike | None = None,
    force: bool = False,
    progress: bool = True,
    matrix: Mapping[str, Any] | None = None,
    **link: Any,
) -> dict[str, Any]:
    """Search a code's shifts for a lower error floor. Returns what `crbfsim design --format json` prints.

    The best code so far is kept however the call ends, and the same call goes on from there.

    Args:
        code: A quasi-cyclic code, as `load_code` takes it, or a protograph: a table, its file, or a size such as "3x6".
        decoder, params: A name or a function of your own, and its parameters.
        output: The matrix file to write. The comparison goes beside it, as .h5 and .png.
        fer: The frame error rate that is to be reached on the worst possible channel.
        channel, link: Its type, and other keys of [channel], such as `modulation="16qam"`.
        bits: "information" or "codeword": where a wrong bit makes a frame fail.
        lifting: The size Z of a protograph's circulants.
        punctured, matrix: The columns that are not sent, and other arguments of `load_code`.
        max_time: Seconds, or text such as "8h", for the search and the comparison together.
        candidates: End the search after so many, which gives the same code on any machine.
        threads, client: As for `run`.
        plot: The figure's file, in place of the output's name with .png.
        force: Overwrite files that do not belong to this design.
    """
    began = time.monotonic()
    link = {choose(key, PROPERTIES, "argument"): value for key, value in link.items()} | {"type": channel}
    bits = choose(bits, BITS, "bits")
    with located("fer"):
        target = values.number(fer, *_FER_RANGE)
    with located("max_time"):
        seconds = values.duration(max_time)
    with located("candidates and seed"):
        most = math.inf if candidates is None else values.whole_number(candidates, 1)
        seed = values.seed(seed)
    files = _files(output, plot)
    found = find_decoder(decoder)

    def say(line: str) -> None:
        if progress:
            tqdm.write(values.printable(line), file=sys.stderr)

    with reported(progress):
        first = _first_code(code, lifting, punctured, matrix or {})
        require_message_bits(first)
        family = family_of(first)
        setting = found.configure(first, params or {})
        chosen = chosen_channel(link, first)
        source = Source(first, chosen.near(chosen.axis.search[1]), seed)
        setting.check_noise(source.noise)
        require_estimable(source, setting)
        for loss in losses_in(first, files.code_format):
            warnings.warn(f"{files.code}: {loss}", AssumptionWarning, stacklevel=2)
        job = Design(
            family=family,
            problem=Problem(source, setting, on_information=bits == "information"),
            config={"channel": link, "decoder": {"name": decoder, **setting.params}},
            target=target,
            files=files,
            options=RunOptions(threads=threads, client=client, progress=False),
            began=began,
            seconds=seconds,
            say=say,
        )
        outcome = job.execute(most, force)
    if outcome.sides:
        title = f"{setting.label} on {first.name}"
        plot_curves(
            files.results, metric="fer", bits=bits, output=files.figure, title=title, uncoded=False, one_panel=True
        )
    return _report(job, outcome, bits)
