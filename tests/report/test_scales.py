import numpy as np
import pytest

from calib.inference.problem.clock import Clock
from calib.report.dates import date_text, positions_of_times
from calib.report.scales import Scale


def days(date):
    return np.datetime64(date).astype(float)


@pytest.mark.parametrize("period", ["day", "week", "month", "year"])
@pytest.mark.parametrize("unit", ["day", "week", "month", "year"])
def test_a_model_time_gives_back_its_date(period, unit):
    clock = Clock(days("2019-01-01"), period, unit)
    origin = clock.position_of_time(0)
    series = {"period": period, "origin": origin, "scale": clock.position_of_time(1) - origin}
    for date in ("2018-12-31", "2020-02-29", "2021-03-01"):
        position = positions_of_times(
            {"series": [series], "time_unit": unit}, clock.time(days(date))
        )
        assert date_text(float(position), 0) == date
        assert date_text(float(position), 1) == date[:7]


@pytest.mark.parametrize(
    ("kind", "low", "high", "tick"),
    [
        ("calendar", 1965.5, 2031.5, ("2000", 2000)),
        ("calendar", 2020.8, 2021.2, ("2021-01", 2021)),
        ("calendar", 2020.999, 2021.008, ("2021-01-02", 2021 + 1 / 31 / 12)),
        ("log", -9, -2, ("10⁻⁵", -5)),
        ("log", np.log10(3.4), np.log10(4.3), ("4", np.log10(4))),
        ("linear", -0.25, 0.35, ("0", 0)),
    ],
)
def test_ticks_stand_where_their_labels_say(kind, low, high, tick):
    places, labels = Scale(kind).ticks(low, high, 5)
    assert 2 <= len(set(labels)) == len(labels) <= 6
    assert places[labels.index(tick[0])] == pytest.approx(tick[1], abs=1e-9)


def test_a_narrow_panel_around_new_year_shows_months():
    assert Scale("calendar").ticks(2020.88, 2021.12, 2)[1] == ["2020-12", "2021-02"]
