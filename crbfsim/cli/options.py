"""Arguments and options that several commands share."""

import datetime
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from crbfsim import values
from crbfsim.channel.table import AXES, CHANNELS, DEFAULT_CHANNEL, PROPERTIES
from crbfsim.cli.output import note
from crbfsim.errors import InputError, located
from crbfsim.files import refuse_folder

_LONGEST_SHOWN = 1e12  # seconds; a `timedelta` cannot hold a hundred times as many


class FilePath(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        refuse_folder(str(value))
        return super().convert(value, param, ctx)


PATH = FilePath(path_type=Path, readable=False)
FOLDER = click.Path(path_type=Path, readable=False)


class Number(click.ParamType):
    """A number checked as one in a config is: 1e7 is a whole number, and NaN is none at all."""

    def __init__(self, check: Callable[..., Any], *limits: float) -> None:
        self.check = check
        self.limits = limits
        self.name = "number" if check is values.number else "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.check(values.parse_value(value) if isinstance(value, str) else value, *self.limits)
        except InputError as error:
            self.fail(str(error), param, ctx)


class Columns(click.ParamType):
    """Columns of H, such as 0-95,500."""

    name = "columns"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from crbfsim.codes.columns import parse_ranges

        try:
            return parse_ranges(value)
        except InputError as error:
            self.fail(str(error), param, ctx)


COUNT = Number(values.whole_number, 1, 10**15)
RATE = Number(values.number, 1e-30, 1)
SEED = Number(values.seed)


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda command: functools.reduce(lambda inner, decorate: decorate(inner), reversed(decorators), command)


def output_format(*styles: str) -> Callable[[Any], Any]:
    choices = click.Choice(styles or ("table", "csv", "json"), case_sensitive=False)
    return click.option("--format", "style", type=choices, default="table", show_default=True, help="How to print.")


threads = click.option("--threads", type=COUNT, help="By default, one for each CPU that this process may use.")
settings = click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="A parameter of the decoder. Repeatable."
)
point = _together(
    *(
        click.option(*axis.flags, name, type=Number(values.number), help=f"A point, as {axis.heading}.")
        for name, axis in AXES.items()
    )
)
channel = _together(
    click.option("--channel", "type", type=click.Choice(list(CHANNELS)), help=f"By default, {DEFAULT_CHANNEL}."),
    *(
        click.option(f"--{name.replace('_', '-')}", metavar=each["shown"], help="As in a config.")
        for name, each in PROPERTIES.items()
    ),
)
axis = click.option(
    "--axis",
    metavar="ebn0|esn0",
    help="The axis of curves in dB. By default, the one on which their points were given.",
)
imported = _together(
    click.option("--import-axis", metavar="ebn0|esn0", help="What a CSV file's first column is, if it does not say."),
    click.option("--import-metric", metavar="ber|fer", help="What its other columns are, if it does not say."),
    click.option(
        "--import-encoding",
        metavar="NAME",
        help="The code page, such as gbk or cp1251, of files that are not in Unicode.",
    ),
)
target = _together(
    click.option("--ber", "--target-ber", "ber", type=RATE, help="The target bit error rate."),
    click.option("--fer", "--target-fer", "fer", type=RATE, help="The target frame error rate."),
)
results = _together(
    click.argument("files", nargs=-1, required=True, type=PATH),
    click.option(
        "--curve",
        "curves",
        multiple=True,
        metavar="PATTERN",
        help="Only these curves: a label (wildcards allowed), a decoder, or decoder,key=value. Repeatable.",
    ),
    click.option("--code", "codes", multiple=True, metavar="NAME", help="Only curves on this code. Repeatable."),
)
bits = click.option(
    "--bits",
    type=click.Choice(["information", "codeword"], case_sensitive=False),
    default="information",
    show_default=True,
    help="The bits on which errors are counted.",
)
matrix = _together(
    click.option("--matrix-format", metavar="NAME", help="The matrix file's format, if its content leaves doubt."),
    click.option("--orientation", metavar="as-is|transposed", help="By default, the longer side holds the bits."),
    click.option("--variable", metavar="NAME", help="The matrix to take from a file of several, or from an archive."),
    click.option("--lifting", type=COUNT, metavar="Z", help="The circulant size of a base matrix that lacks it."),
    click.option("--length", type=COUNT, metavar="N", help="The n of a DVB address table."),
    click.option(
        "--generator/--no-generator", default=None, help="The matrix is G, from which H is derived; or it is H."
    ),
    click.option("--punctured", type=Columns(), help="Columns that are not sent, counted from 0, such as 0-95,500."),
    click.option("--shortened", type=Columns(), help="Columns that are known to be 0, in the same form."),
    click.option(
        "--rv",
        metavar="0,2,...",
        callback=lambda _context, _param, text: text and [values.parse_value(each) for each in text.split(",")],
        help="The redundancy version of each transmission of a 5G code.",
    ),
    click.option("--buffer", type=COUNT, metavar="BITS", help="A 5G code's limited circular buffer."),
)


def stated_bits(bits: str) -> str | None:
    """None without `--bits`, so that a CSV file from `show` decides."""
    return None if click.get_current_context().get_parameter_source("bits") is ParameterSource.DEFAULT else bits


def matrix_overrides(given: dict[str, Any]) -> dict[str, Any]:
    """Take the values of the `matrix` options out of a command's arguments."""
    params = click.command()(matrix(lambda: None)).params  # of a command that has just these options
    return {param.name: given.pop(param.name) for param in params if param.name}


def open_code(source: str, matrix_format: str | None = None, **overrides: Any) -> Any:
    from crbfsim.formats.load import load_code

    return load_code(source, format=matrix_format, **overrides)


def chosen_params(assignments: Sequence[str]) -> dict[str, Any]:
    with located("--set"):
        return dict(map(values.parse_assignment, assignments))


force = click.option("--force", is_flag=True, help="Overwrite the output if it exists.")


def time_limit(typed: str, quiet: bool) -> float:
    """The seconds of --max-time, which are said back. A bare number always is, since sbatch would read minutes."""
    with located("--max-time"):
        seconds = values.duration(typed)
    clock = datetime.timedelta(seconds=round(min(seconds, _LONGEST_SHOWN)))
    limit = f"Time limit: {clock} ({seconds:,.10g} s)"
    is_bare_number = not isinstance(values.parse_value(typed), str)
    if is_bare_number:
        note(f"{limit}. A bare number is seconds; for minutes write {typed}m.")
    elif not quiet:
        note(limit)
    return seconds
