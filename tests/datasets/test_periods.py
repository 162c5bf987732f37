import pytest

from calib.datasets.periods import every_period, number_text
from calib.datasets.times.typed import parse_span
from calib.errors import InputError


@pytest.mark.parametrize(
    ("times", "after"),
    [
        ("2019 2020", "2021"),
        ("2020-Q3 2020-Q4", "2021-Q1"),
        ("2020-11 2020-12", "2021-01"),
        ("2020-W51 2020-W52", "2020-W53"),
        ("2020-01-04 2020-01-11", "2020-01-18"),
        ("2020-02-27 2020-02-28", "2020-02-29"),
        ("0.1 0.2", "0.3"),
    ],
)
def test_the_next_period(read, times, after):
    series = read("time,cases\n" + "".join(f"{time},1\n" for time in times.split()))
    labels, starts, _ = every_period(series, 1)
    assert (labels[-1], starts[-1]) == (after, series.ends[-1])


def test_every_period_fills_the_gaps(read):
    labels, _, _ = every_period(read("year,cases\n2001,1\n2004,1\n"), 1)
    assert labels == ("2001", "2002", "2003", "2004", "2005")


def test_moments():
    assert parse_span("1970-02", "month").start == 31
    assert parse_span(1970.5, "year").start == 182.5
    with pytest.raises(InputError, match="not a date"):
        parse_span("soon", "year")


def test_numbers_print_briefly():
    assert [number_text(n) for n in (5.0, -0.0, 0.25)] == ["5", "0", "0.25"]
