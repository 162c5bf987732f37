"""`calib read`: print a table's series as it is understood."""

from collections.abc import Callable, Mapping
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import click

from calib.errors import InputError

Command = TypeVar("Command", bound=Callable[..., Any])

_PERIODS = ["day", "week", "month", "quarter", "year"]
# Spelled out, not derived from ReadOptions, so that `calib --help` need not import pydantic.
_FLAGS: dict[str, dict[str, Any]] = {
    "time": {
        "metavar": "COL",
        "multiple": True,
        "help": "The column of times. Give it twice for a year and a month or week.",
    },
    "value": {
        "metavar": "COL",
        "multiple": True,
        "help": "The column of values; with times across, a row's label.",
    },
    "where": {"metavar": "COL=VALUE", "multiple": True, "help": "Read only these rows."},
    "exclude": {"metavar": "COL=VALUE", "multiple": True, "help": "Keep these rows out of fits."},
    "start": {"metavar": "PERIOD", "help": "The first period to fit."},
    "end": {"metavar": "PERIOD", "help": "The last period to fit."},
    "sheet": {"metavar": "NAME", "help": "The sheet of a workbook."},
    "row": {"type": int, "help": "With times across, the number of the row to read."},
    "encoding": {"metavar": "NAME", "help": "The text's encoding, such as cp1250 or gbk."},
    "decimal": {"type": click.Choice(["point", "comma"]), "help": "The decimal mark."},
    "date_order": {"type": click.Choice(["dmy", "mdy", "ymd"]), "help": "How to read 03/04/2020."},
    "weeks": {"type": click.Choice(["iso", "mmwr"]), "help": "How weeks are numbered."},
    "year": {"type": int, "help": "The year, where the file gives only weeks or months."},
    "period": {
        "metavar": f"[{'|'.join(_PERIODS)}|number|14d]",
        "help": "What one time stands for; of mixed periods, the kind to read.",
    },
    "time_unit": {
        "type": click.Choice(["day", "week", "month", "year"]),
        "help": "What plain-numbered times count.",
    },
    "round_times": {
        "default": None,
        "help": "Whether to round times that were read off a plot, or lie just before midnight.",
    },
    "round_values": {"is_flag": True, "help": "Round the values to whole counts."},
    "missing_as_zero": {"is_flag": True, "help": "Read blanks and other missing values as 0."},
    "gaps": {
        "type": click.Choice(["zero", "unknown", "next"]),
        "help": "The cases between reports: none, unknown, or included in the next report.",
    },
    "sum": {"is_flag": True, "help": "Add up the rows, or else the columns, that share a time."},
    "count": {"is_flag": True, "help": "Each row is one case: count the rows that share a time."},
    "cumulative": {"default": None, "help": "Whether the values are running totals."},
    "regroup": {"type": click.Choice(_PERIODS[1:]), "help": "Add up into this longer period."},
}


def _once(context: click.Context, flag: click.Parameter, values: tuple[Any, ...]) -> Any:
    """Click would keep the last of several values without a word."""
    if len(set(values)) > 1:
        join = " To join sheets, copy them into one table that gives each row its year."
        raise click.UsageError(f"{flag.opts[0]} takes one value.{join * (flag.name == 'sheet')}")
    return values[0] if values else None


def read_flags(command: Command) -> Command:
    """Give a command one flag for each key of `ReadOptions`."""
    for key, settings in reversed(_FLAGS.items()):
        name = key.replace("_", "-")
        flag = f"--{name}/--no-{name}" if "default" in settings else f"--{name}"
        if not settings.keys() & {"multiple", "is_flag", "default"}:
            settings = {**settings, "multiple": True, "callback": _once}
        command = click.option(flag, key, **settings)(command)
    return command


def options_from(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The config keys of the read flags that were given. Other entries of `flags` are ignored."""
    options: dict[str, Any] = {}
    for key in _FLAGS:
        given = flags.get(key)
        if given is None or given == () or (given is False and "default" not in _FLAGS[key]):
            continue
        if key in ("where", "exclude"):
            options[key] = _filter(key, given)
        else:
            options[key] = _one_or_list(list(given)) if isinstance(given, tuple) else given
    return options


def _one_or_list(items: list[str]) -> str | list[str]:
    return items[0] if len(items) == 1 else items


def _filter(key: str, pairs: tuple[str, ...]) -> dict[str, str | list[str]]:
    wanted: dict[str, list[str]] = {}
    for pair in pairs:
        column, equals, value = pair.partition("=")
        if not equals or not column.strip():
            raise InputError(
                f"--{key} {pair}",
                "a column and a value are needed",
                f"Write it like --{key} 'country=New Zealand'.",
            )
        wanted.setdefault(column.strip(), []).append(value.strip())
    return {column: _one_or_list(values) for column, values in wanted.items()}


@click.command()
@click.argument("file", required=False, metavar="FILE")
@read_flags
@click.option("--survey", is_flag=True, help="FILE is a survey: shares by time and age.")
@click.option(
    "--plot",
    is_flag=False,
    flag_value="",
    metavar="[PICTURE]",
    help="Also draw the series and its warnings. Default: a new .png in this folder.",
)
def read(file: str | None, plot: str | None, survey: bool, **flags: Any) -> None:
    """Print the series in FILE as CSV, and how it was understood."""
    from calib.datasets.cumulative import refuse_unsaid_totals
    from calib.datasets.periods import number_text
    from calib.datasets.read import read_series

    if file is None and plot:  # in `calib read --plot cases.csv`, the table follows the flag
        file, plot = plot, ""
    if file is None:
        raise click.UsageError("Missing argument 'FILE'.")
    if survey and plot is not None:
        raise click.UsageError("--plot draws case series. A study of the survey draws its rows.")
    series = read_series(file, survey=survey, **options_from(flags))
    refuse_unsaid_totals(series, file)
    for note in series.notes:
        click.echo(f"note: {note}", err=True)
    for warning in series.warnings:
        click.echo(f"warning: {warning}", err=True)
    if survey:
        fitted = series.to_frame().query("used").rename(columns={"value": "percent"})
        table = fitted[["time", "ages", "percent", "tested"]]
        click.echo(table.to_csv(index=False, float_format="%.6g"), nl=False)
        return
    columns = {"value": series.values}
    if series.ranged[series.used].any():
        columns |= {"lower": series.lower, "upper": series.upper}
    points = zip(series.used, series.labels, *columns.values(), strict=True)
    rows = [[label, *map(number_text, numbers)] for used, label, *numbers in points if used]
    click.echo("\n".join(map(",".join, [["time", *columns], *rows])))
    if plot is not None:
        from calib.figures.reading import write_reading

        path = Path(plot) if plot else _unused_picture(Path(file).stem)
        write_reading(series, Path(file).name, path)
        click.echo(f"note: the plot is in {path}", err=True)


def _unused_picture(stem: str) -> Path:
    """A picture with the table's name may be the user's own, such as the one it was read off."""
    paths = (Path(f"{stem}-{number}.png" if number > 1 else f"{stem}.png") for number in count(1))
    return next(path for path in paths if not path.exists())
