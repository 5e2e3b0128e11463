"""`crbfsim.tune`."""

import contextlib
import sys
from collections.abc import Mapping
from typing import Any

from crbfsim import values
from crbfsim.api.results import chosen_target
from crbfsim.api.sources import PathLike, path_of, several
from crbfsim.channel.table import AXES, PROPERTIES, chosen_axis, chosen_channel, chosen_point
from crbfsim.codes.code import Code, require_message_bits
from crbfsim.decoders.table import find_decoder
from crbfsim.decoding.contract import Decoder
from crbfsim.decoding.params import Param
from crbfsim.errors import InputError, choose, located
from crbfsim.experiments.deep_tuning import DeepTuner
from crbfsim.experiments.entries import entry_named, inner_entries
from crbfsim.experiments.tuning import Span, Tuned, Tuner, Waterfall
from crbfsim.formats.load import load_code
from crbfsim.native.cpus import thread_count
from crbfsim.simulation.executor import LocalExecutor
from crbfsim.steps import reported

_DEFAULT_BER = 1e-4


def _asked_spans(decoder: Decoder, vary: Any, fixed: dict[str, Any]) -> Mapping[str, Any]:
    """`vary` as a range or None for each name. By default, the names are the main parameters that are not fixed."""
    if vary and isinstance(vary, Mapping):
        return vary
    main = [param.name for param in decoder.params if param.tuned and param.name not in fixed]
    return dict.fromkeys(several(vary) or main)


def _checked_span(param: Param, span: Any) -> Span | None:
    if not isinstance(span, tuple | list):
        span = [] if span is None else [span]
    ends = [param.check(end) for end in span]
    is_range = len(ends) == 2 and ends[0] < ends[1]
    if param.kind not in (int, float) or (ends and not is_range):
        raise InputError(f"{param.name}: expected a numeric parameter, as NAME or NAME=LOW:HIGH with LOW below HIGH")
    return (ends[0], ends[1]) if ends else None


def _spans(decoder: Decoder, code: Code, vary: Any, fixed: dict[str, Any]) -> dict[str, Span | None]:
    """The parameters to vary, each with the range in which to begin if one was given."""
    spans: dict[str, Span | None] = {}
    for name, span in _asked_spans(decoder, vary, fixed).items():
        param = entry_named(decoder, name)
        if param.kind is list and not span:
            entries = decoder.configure(code, fixed).all_params[param.name]
            spans |= dict.fromkeys(inner_entries(param, entries))
        else:
            spans[param.name] = _checked_span(param, span)
    if not spans:
        raise InputError(f"{decoder.name} has no parameter left to tune; --param (vary in Python) names one")
    return spans


def _candidates(tuned: Tuned, name: str, waterfall: Waterfall) -> list[dict[str, Any]]:
    """The rates of one parameter's values: estimated at the tuned point, and counted in the waterfall."""
    metric = tuned.fresh.metric
    fields = [f"{where}{metric}{end}" for where in ("", "waterfall_") for end in ("", "_low", "_high")]
    return [
        {"value": value}
        | dict(zip(fields, [*trial.rate(), *waterfall.rates[name][value]], strict=True))
        | {"warnings": trial.warnings}
        for value, trial in tuned.scans[name].trials.items()
    ]


def _of_estimates(tuned: Tuned, waterfall: Waterfall) -> dict[str, Any]:
    return {
        "method": "estimate",
        "warnings": tuned.fresh.warnings,
        "waterfall_point": str(waterfall.point),
        f"waterfall_{waterfall.point.axis.name}": waterfall.point.value,
        "candidates": {name: _candidates(tuned, name, waterfall) for name in tuned.scans},
    }


def _report(tuned: Tuned, name: str, code: str) -> dict[str, Any]:
    metric = tuned.fresh.metric
    rate = tuned.rate
    block = [f"{key} = {values.literal(value)}" for key, value in ({"name": name} | tuned.params).items()]
    return {
        "code": code,
        "decoder": name,
        tuned.channel.axis.name: tuned.channel.value,
        "params": tuned.params,
        "tuned": {
            key: {"best": scan.best, "low": scan.tied[0], "high": scan.tied[1], "open_ended": scan.open_ended}
            for key, scan in tuned.scans.items()
        },
        metric: rate.value,
        f"{metric}_low": rate.low,
        f"{metric}_high": rate.high,
        "frames": 0 if tuned.waterfall else tuned.fresh.frames,
        "frame_errors": 0 if tuned.waterfall else len(tuned.fresh.failed),
        "toml": "\n".join(["[[decoder]]", *block]) + "\n",
        "metric": metric,
        "point": ", ".join(filter(None, [str(tuned.channel), tuned.channel.summary])),
        **(_of_estimates(tuned, tuned.waterfall) if tuned.waterfall else {"method": "count"}),
    }


def tune(
    code: Any,
    decoder: Any,
    *,
    vary: Any = None,
    params: Mapping[str, Any] | None = None,
    ber: float | None = None,
    fer: float | None = None,
    metric: str | None = None,
    channel: str | None = None,
    frame_errors: int = 300,
    max_frames: int = 2_000_000,
    seed: int = 1,
    threads: int | None = None,
    plot: PathLike | None = None,
    progress: bool = True,
    **where: Any,
) -> dict[str, Any]:
    """Find a decoder's best parameters. Returns what `crbfsim tune --format json` prints; `"params"` holds them.

    Args:
        code: A `Code`, or anything that `load_code` takes.
        decoder: A name, or a function of your own.
        vary: The parameters to vary: names, or a dictionary of `name: (low, high)`. By default, the main ones.
        params: Those to hold fixed.
        ber, fer: Tune near this error rate; by default BER 1e-4. Where counts cannot reach it, estimates choose.
        metric: At a given point, whether to minimise "ber" (the default) or "fer".
        channel: Its type.
        frame_errors, max_frames: What the leader must reach, and the most for any candidate.
        plot: An image in which to draw error rate against each parameter.
        where: Other keys of [channel]: a point such as `ebn0_db=3` instead of a target, or `modulation="16qam"`.
    """
    where = {choose(key, [*AXES, *PROPERTIES], "argument"): value for key, value in where.items()} | {"type": channel}
    target_metric, target = chosen_target(ber, fer, _DEFAULT_BER)
    at_point = chosen_axis(where) is not None
    if at_point and (ber or fer):
        raise InputError("give a point or a target error rate, not both")
    metric = metric and choose(metric, ("ber", "fer"), "metric")
    if not at_point and metric not in (None, target_metric):
        raise InputError(f"--metric {metric} needs a point, or a target given as --{metric}")
    image = None if plot is None else path_of(plot, "plot")
    if image:
        from crbfsim.figures import style, tuning

        style.check_image_path(image)
    found = find_decoder(decoder)
    fixed = {found.param(key).name: value for key, value in (params or {}).items()}
    with reported(progress):
        loaded = load_code(code)
        require_message_bits(loaded)
    spans = _spans(found, loaded, vary, fixed)
    with located("frame_errors, max_frames and seed"):
        frame_errors = values.whole_number(frame_errors, 1)
        max_frames = values.whole_number(max_frames, 1)
        seed = values.seed(seed)
    link = chosen_channel(where, loaded)
    choices: dict[str, Any] = {
        "code": loaded,
        "decoder": found,
        "metric": metric or target_metric,
        "frame_errors": frame_errors,
        "max_frames": max_frames,
        "seed": seed,
        "threads": thread_count(threads),
    }
    if progress:
        choices["say"] = lambda line: print(values.printable(line), file=sys.stderr)
    tuner = Tuner(**choices)
    point = chosen_point(where, link, loaded.rate)
    task = (fixed, spans, point or link, None if point else target)
    with reported(progress), contextlib.ExitStack() as stack:
        if not tuner.can_count(*task):
            tuner.say("Counts cannot reach this rate, so the candidates are estimated.")
            executor = stack.enter_context(contextlib.closing(LocalExecutor(tuner.threads)))
            tuner = DeepTuner(**choices, executor=executor)
        tuned = tuner.tune(*task)
    if image:
        tuning.plot_tuning(tuned, image)
    name = decoder if found.is_custom and isinstance(decoder, str) else found.name
    return _report(tuned, name, loaded.name)
