"""Run the benchmarks, print each part's table and save it as CSV."""

import platform
import warnings
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path

import click
import llvmlite.binding
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import (
    control,
    country,
    forecasts,
    fractional,
    large,
    ordinary,
    precision,
    scaling,
    startup,
    workflow,
)
from benchmarks.measure import Row

#: A part is a function that takes the output folder and yields the rows of its table.
PARTS: dict[str, Callable[[Path], Iterable[Row]]] = {
    "slacp": fractional.slacp,
    "lsoda": ordinary.against_lsoda,
    "large": large.at_order_one,
    "large-caputo": large.with_memory,
    "scaling": scaling.ten_times,
    "precision": precision.work_precision,
    "startup": startup.first_solve,
    "control": control.three_controls,
    "control-answers": control.known_answers,
    "workflow": workflow.default_run,
    "country": country.one_country,
    "surveys": country.from_surveys,
    "forecasts": forecasts.held_back,
}


def _machine() -> str:
    packages = [f"{name} {version(name)}" for name in ("numba", "numpy", "scipy", "pycaputo")]
    system = [llvmlite.binding.get_host_cpu_name(), f"Python {platform.python_version()}"]
    return ", ".join(system + packages)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--out", type=Path, default=Path("results/benchmarks"), help="The output folder.")
def main(parts: tuple[str, ...], out: Path) -> None:
    """Run the named parts, or all of them."""
    if __debug__:
        raise click.UsageError("pycaputo is slowed by its assertions: run with python -O.")
    # slacp and wxyz go negative at their published values.
    warnings.filterwarnings("ignore", message=".*goes negative")
    out.mkdir(parents=True, exist_ok=True)
    (out / "machine.txt").write_text(_machine() + "\n")
    click.echo(_machine())
    with threadpool_limits(1):
        for name in parts or PARTS:
            click.echo(f"\n{name}")
            table = pd.DataFrame(PARTS[name](out))
            table.to_csv(out / f"{name}.csv", index=False, float_format="%.4g")
            click.echo(table.to_string(index=False, float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
