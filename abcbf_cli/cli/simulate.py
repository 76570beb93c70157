"""`abcbf simulate`."""

from pathlib import Path
from typing import Any

import click

from abcbf_cli.cli import studies
from abcbf_cli.errors import WorkError

MOST_FILES_SHOWN = 5


@click.command("simulate")
@click.argument("configs", metavar="[CONFIG]...", nargs=-1, type=studies.CONFIG)
@click.option("--setup", help="friedman, linear, lls, cart, or any other family of data sets.")
@click.option("--n", type=int, help="Training rows.")
@click.option("--p", type=int, help="Variables.")
@click.option("--sigma", type=float, help="Standard deviation of the noise.")
@click.option("--correlation", help="none, equicorrelated or autocorrelated.")
@click.option("--replicates", type=int, help="Independent data sets.  [default: 1]")
@click.option("--seed", type=int, help="The study's seed.  [default: 1]")
@studies.variant_options
@studies.jobs_option
def command(
    configs: tuple[Path, ...],
    overrides: tuple[str, ...],
    quick: bool,
    jobs: int | None,
    **flags: Any,
) -> None:
    """Make the data sets of a CONFIG, or of a --setup.

    With --setup it also writes a commented config for those data: config.yaml, or a file of
    another name if that one describes other data. No file is overwritten.
    """
    flags = {name: value for name, value in flags.items() if value is not None}
    if configs and flags:
        name = next(iter(flags))
        key = name if name in ("seed", "replicates") else f"data.{name}"
        raise click.UsageError(f"--{name} does not go with a CONFIG; use --set {key}={flags[name]}")
    if not configs and "setup" not in flags:
        raise click.UsageError("give a CONFIG, or a setup as in: abcbf simulate --setup friedman")

    from abcbf_cli.study import stages, starter
    from abcbf_cli.study.overview import counted
    from abcbf_cli.study.tally import Tally

    if not configs:
        path, is_new = starter.config_for(flags)
        configs = (path,)
        click.echo(f"Wrote {path}" if is_new else f"{path} already describes these data")
    tally = Tally()
    for store in studies.open_stores(configs, overrides, quick, jobs=jobs):
        written, folder = stages.simulate(store, tally), store.study.simulations
        if len(written) > MOST_FILES_SHOWN:
            click.echo(f"Wrote {counted(len(written), 'data set')} in {folder}")
        elif written:
            click.echo("\n".join(f"Wrote {path}" for path in written))
        else:
            click.echo(f"No new data sets in {folder}")
    if tally.failed:
        raise WorkError(f"{counted(tally.failed, 'data set')} could not be made")
    click.echo(f"Next: {studies.command_line('run-abc', configs, overrides, quick)}")
