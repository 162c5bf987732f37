"""`calib run`: start the workflow."""

import os
import subprocess
import sys

import click


class _PassingOn(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Click would drop a `--`, which Snakemake needs between a list of values and a target."""
        if args in (["-h"], ["--help"]):
            return super().parse_args(ctx, args)
        ctx.params["flags"] = tuple(args)
        return []


@click.command(cls=_PassingOn)
@click.argument("flags", nargs=-1)
def run(flags: tuple[str, ...]) -> None:
    """Run the workflow in this folder; FLAGS go to Snakemake.

    \b
    calib run                   everything, on all cores
    calib run --cores 4 fits    only the least-squares fits, on 4 cores
    calib run -p                show every step, and every finding
    calib run --dry-run         list what would be done
    calib run --unlock          after a run was killed
    calib run --profile slurm   on a Slurm cluster
    """
    from calib.workflow.launch import snakemake_command

    command = snakemake_command(flags)
    if os.name == "nt":  # where exec would return to the prompt at once
        sys.exit(subprocess.call(command))
    # Snakemake takes over the process, so that Ctrl-C and a scheduler's signals reach it.
    os.execv(command[0], command)
