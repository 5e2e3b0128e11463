"""The channels. An entry here gives one its config keys, options, result fields, tables and plots."""

from collections.abc import Mapping
from typing import Any

from crbfsim.channel.kinds import awgn, bec, bsc, rayleigh
from crbfsim.channel.model import Axis, Channel, property_fields
from crbfsim.errors import InputError, choose, located

CHANNELS: dict[str, type[Channel]] = {each.kind: each for each in (awgn.Awgn, bsc.Bsc, bec.Bec, rayleigh.Rayleigh)}
DEFAULT_CHANNEL = next(iter(CHANNELS))
AXES = {channel.axis.name: channel.axis for channel in CHANNELS.values()}
AXES |= {axis.name: axis for channel in CHANNELS.values() for axis in channel.other_axes}
PROPERTIES = {each.name: each.metadata for channel in CHANNELS.values() for each in property_fields(channel)}


def channel_named(given: Mapping[str, Any]) -> Channel:
    """The channel, without a point, that a user's `type` and properties name. None stands for a default."""
    with located("type"):
        typed = DEFAULT_CHANNEL if given.get("type") is None else given["type"]
        kind = CHANNELS[choose(typed, CHANNELS, "channel")]
    chosen = {each.name: each.metadata["unless_given"] for each in property_fields(kind)}
    for name in PROPERTIES:
        if given.get(name) is None:
            continue
        with located(name):
            if name not in chosen:
                raise InputError(f"has no meaning on {kind.title}")
            chosen[name] = PROPERTIES[name]["check"](given[name])
    return kind(**chosen)


def chosen_axis(given: Mapping[str, Any]) -> Axis | None:
    """The axis on which options or arguments name a point."""
    axes = [axis for name, axis in AXES.items() if given.get(name) is not None]
    if len(axes) > 1:
        raise InputError(f"give {axes[0].flags[0]} or {axes[1].flags[0]}, not both")
    return axes[0] if axes else None


def chosen_channel(given: Mapping[str, Any], code: Any) -> Channel:
    """The channel that options or arguments name. Without a type, it is the first that has the axis of the point."""
    axis = chosen_axis(given)
    fitting = (kind for kind, each in CHANNELS.items() if axis in (None, each.axis, *each.other_axes))
    return channel_named({**given, "type": given.get("type") or next(fitting)}).fitted_to(code)


def chosen_point(given: Mapping[str, Any], channel: Channel, rate: float) -> Channel | None:
    """The point of `channel` that options or arguments name, if they name one."""
    axis = chosen_axis(given)
    if axis is None:
        return None
    with located(axis.flags[0]):
        if axis not in (channel.axis, *channel.other_axes):
            raise InputError(f"is no axis of {channel.title}, which takes {channel.axis.flags[0]}")
        return channel.on(axis, given[axis.name], rate)
