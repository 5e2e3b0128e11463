"""The thresholds that `plot` marks beside its curves."""

import functools
import math
import warnings
from dataclasses import replace
from typing import Any

from crbfsim.analysis.imported import is_result_file
from crbfsim.analysis.points import Series, channel_of
from crbfsim.api.sources import result_files
from crbfsim.channel.model import Channel
from crbfsim.codes.code import Code
from crbfsim.errors import InputError, located
from crbfsim.evolution.classes import of_code
from crbfsim.evolution.decoders import evolution_of, followed_params
from crbfsim.evolution.search import Threshold, find_threshold
from crbfsim.store.file import load_merged


def curve_thresholds(series: list[Series], sources: Any) -> dict[str, Channel]:
    """By the identity of each curve that has one. The others get a warning."""
    with located("a threshold needs the code's matrix"):
        results = load_merged(filter(is_result_file, result_files(*sources)))

    @functools.cache
    def found_for(digest: str, link: Channel, decoder: str, **params: Any) -> Threshold:
        stored = results.codes[digest]
        ensemble = of_code(Code(stored.h, name=stored.name, sent_bits=stored.sent_bits, subcode=stored.subcode))
        return find_threshold(evolution_of(ensemble, link, decoder, params))

    points: dict[str, Channel] = {}
    notes = []
    for each in series:
        first = each.points[0]
        try:
            if first.curve not in results.curves:
                raise InputError("its matrix is in no result file")
            link = replace(channel_of(first), value=math.nan)  # one for all points
            decoder, params = followed_params(first.decoder, first.params, link)
            found = found_for(results.curves[first.curve].code, link, decoder, **params)
        except InputError as error:
            notes.append(f"{each.label} gets no threshold: {error}")
        else:
            points[first.curve] = found.point
            notes += [f"the threshold of {each.label} on {each.code}: {note}" for note in found.notes]
    if not points:
        raise InputError(notes[0])
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return points
