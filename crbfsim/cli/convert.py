"""crbfsim convert"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from crbfsim.cli import options
from crbfsim.cli.output import note
from crbfsim.files import refuse_overwrite

to_format = click.option(
    "--to",
    metavar="FORMAT",
    help="alist, qc, mtx, dense, csv, row-lists, npy, npz, mat or mat73. By default, from the output's extension.",
)


def write_code(make: Callable[[], Any], output: Path, to: str | None, force: bool) -> None:
    """Check the output first, for making the code may take a while."""
    from crbfsim.formats.write import losses_in, output_format, write_matrix

    kind = output_format(output, to)
    refuse_overwrite(output, force)
    code = make()
    write_matrix(code, output, kind)
    note(f"Wrote {output} ({kind}, {code.m} x {code.n})")
    for loss in losses_in(code, kind):
        note(f"note: {loss}")


@click.command("convert")
@click.argument("code")
@click.argument("output", type=options.PATH)
@to_format
@options.force
@options.matrix
def command(code: str, output: Path, to: str | None, force: bool, **overrides: Any) -> None:
    """Write a built-in code or a matrix file in another format."""
    write_code(lambda: options.open_code(code, **overrides), output, to, force)
