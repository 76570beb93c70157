"""`abcbf init`."""

from pathlib import Path

import click

from abcbf_cli.cli.studies import command_line


def _names(_context: click.Context, _argument: click.Parameter, start: str) -> list[str]:
    from abcbf_cli.study.interface import examples

    return [name for name in examples.examples() if name.startswith(start)]


@click.command("init")
@click.argument("example", required=False, shell_complete=_names)
@click.argument("folder", default=".", type=click.Path(file_okay=False, path_type=Path))
@click.option("--schema", is_flag=True, help="Print the JSON Schema of a config.")
def command(example: str | None, folder: Path, schema: bool) -> None:
    """List the example studies, or write an EXAMPLE into a FOLDER, by default the current one.

    It comes with a JSON Schema, by which editors complete and check the config. No file of yours
    is overwritten.
    """
    from abcbf_cli.study.interface import examples

    if schema:
        click.echo(examples.schema_text(), nl=False)
    elif example is None:
        known = examples.examples()
        for name, config in known.items():
            click.echo(f"{name:{max(map(len, known))}}  {examples.summary(config)}")
        click.echo(f"\nTo write one: abcbf init {examples.OWN}")
    else:
        written = examples.write(example, folder)
        click.echo("\n".join(f"Wrote {path}" for path in written))
        click.echo(f"Next: {command_line('run', written[:1], (), False)}")
