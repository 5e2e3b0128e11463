"""crbfsim construct"""

from collections.abc import Callable
from typing import Any

import click

from crbfsim import values
from crbfsim.cli import options
from crbfsim.cli.convert import to_format, write_code
from crbfsim.errors import located

_LEAST_SHARE = 1e-9  # a share must be positive
_MOST_GIRTH = 32

_length = click.option("-n", "--n", "--length", "n", type=options.COUNT, required=True, help="The number of bits.")
_seed = click.option("--seed", type=options.SEED, default=1, show_default=True)


def _written(command: Any) -> Any:
    """The options that say where and how the matrix is written."""
    output = click.option("-o", "--output", type=options.PATH, required=True)
    return output(to_format(options.force(command)))


def _write(build: Callable[[Any], Any], **where: Any) -> None:
    """`build` is given the module of the constructions, which is imported late so that --help stays quick."""
    from crbfsim.codes import construct
    from crbfsim.codes.code import Code

    write_code(lambda: Code(build(construct)), **where)


def _parse_shares(text: str) -> dict[int, float]:
    """Each column weight and its share of the columns, from `weight:share,...`."""
    shares = {}
    for part in text.split(","):
        weight, _, share = part.partition(":")
        column_weight = values.whole_number(values.parse_value(weight), 1)
        shares[column_weight] = values.number(values.parse_value(share or "1"), _LEAST_SHARE)
    return shares


@click.group("construct")
def command() -> None:
    """Make a regular, PEG, quasi-cyclic or Euclidean-geometry code."""


@command.command()
@_length
@click.option("--column-weight", "--dv", type=options.COUNT, default=3, show_default=True)
@click.option("--row-weight", "--dc", type=options.COUNT, default=6, show_default=True)
@_seed
@_written
def regular(n: int, column_weight: int, row_weight: int, seed: int, **where: Any) -> None:
    """A random regular graph without 4-cycles."""
    _write(lambda construct: construct.regular(n, column_weight, row_weight, seed), **where)


@command.command()
@_length
@click.option("-m", "--m", "--checks", "m", type=options.COUNT, required=True, help="The number of checks.")
@click.option(
    "--column-weight",
    "--dv",
    default="3",
    show_default=True,
    metavar="WEIGHTS",
    help="One weight, or several with their shares of the columns, as in 2:0.5,3:0.3,8:0.2.",
)
@_seed
@_written
def peg(n: int, m: int, column_weight: str, seed: int, **where: Any) -> None:
    """Progressive edge growth, for a large girth."""
    with located("--column-weight"):
        shares = _parse_shares(column_weight)
    _write(lambda construct: construct.peg(n, m, shares, seed), **where)


@command.command()
@click.argument("base")
@click.option("-z", "--z", "--lifting", "lifting", type=options.COUNT, required=True, help="The size of a circulant.")
@click.option(
    "--girth",
    type=options.Number(values.whole_number, 4, _MOST_GIRTH),
    default=6,
    show_default=True,
    help="The least length of a cycle.",
)
@click.option("--max-time", metavar="TIME", default="50s", show_default=True, help="After which to give up.")
@_seed
@_written
def qc(base: str, lifting: int, girth: int, max_time: str, seed: int, **where: Any) -> None:
    """Lift BASE to a quasi-cyclic code. It is a full base such as 3x6, or a protograph file."""
    from crbfsim.formats.protograph import load_protograph
    from crbfsim.lifting.girth import lifted_with_girth

    with located("--max-time"):
        seconds = values.duration(max_time)

    def make() -> Any:
        protograph = load_protograph(base)
        with located(f"{base} with Z = {lifting}"):
            return lifted_with_girth(protograph, lifting, girth, seed=seed, seconds=seconds)

    write_code(make, **where)


@command.command()
@click.option("-s", "--s", "s", type=options.COUNT, required=True, help="From 2 to 7; the length is 4^s - 1.")
@_written
def eg(s: int, **where: Any) -> None:
    """The cyclic type-I code of the Euclidean plane EG(2, 2^s)."""
    _write(lambda construct: construct.euclidean_geometry(s), **where)
