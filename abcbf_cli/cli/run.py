"""`abcbf run`."""

from typing import Any

import click

from abcbf_cli.cli import studies


@click.command("run")
@studies.compute_options
@studies.consent_options
def command(**options: Any) -> None:
    """Run all five stages: simulate, run-abc, run-baselines, evaluate and report.

    Only what is not stored yet is computed, so the same command resumes a run that was stopped.
    With --shard, it stops before evaluate.
    """
    studies.compute(lambda method: True, with_report=True, **options)
