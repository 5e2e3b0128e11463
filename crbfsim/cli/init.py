"""crbfsim init"""

import shlex
from pathlib import Path

import click

from crbfsim.cli import options
from crbfsim.cli.output import note
from crbfsim.files import refuse_overwrite


@click.command("init")
@click.argument("template", type=click.Choice(["starter", "255", "504", "1440", "2048", "5g-16qam"]), default="starter")
@click.option("-o", "--output", type=options.PATH, help="By default, TEMPLATE.toml.")
@options.force
def command(template: str, output: Path | None, force: bool) -> None:
    """Write a commented config: a starter, one of the paper's four, or a 5G link."""
    from crbfsim.files import write_output

    output = output or Path(f"{template}.toml")
    refuse_overwrite(output, force)
    write_output(output, (Path(__file__).parent.parent / "templates" / f"{template}.toml").read_bytes())
    note(f"Wrote {output}. Next: crbfsim run {shlex.quote(str(output))}")
