"""Agencies' own files. They belong to their publishers, so they live beside the checkout."""

from pathlib import Path

import pytest

from calib.datasets.read import read_series
from calib.errors import InputError

EXPORTS = Path(__file__).parents[3] / "shared" / "exports"
AUSTRIA = {"where": {"RegionName": "Austria"}}
DROWNING = {"where": {"Injury Mechanism & All Other Leading Causes": "Drowning"}}
COUNTIES = {"sum": True, "missing_as_zero": True}

pytestmark = pytest.mark.skipif(not EXPORTS.is_dir(), reason="the agencies' files are absent")


@pytest.mark.parametrize(
    ("file", "options", "period", "count", "total"),
    [
        ("owid_measles.csv", {"where": {"Entity": "Pakistan"}}, "year", 47, 509_851),
        ("ecdc_atlas_pertussis.csv", AUSTRIA | {"period": "year"}, "year", 19, 5865),
        ("ecdc_atlas_pertussis.csv", AUSTRIA | {"period": "month"}, "month", 96, 4298),
        ("cdc_wonder_deaths.txt", DROWNING | {"value": "Deaths"}, "year", 22, 30_034),
        (
            "singapore_weekly.csv",
            {"where": {"disease": "Acute Viral hepatitis B"}},
            "week",
            574,
            593,
        ),
        ("cdc_hus_notifiable.xlsx", {"row": 33}, "year", 35, 322_729),
        ("rki_survstat_hepb_2019.csv", COUNTIES | {"year": 2019}, "week", 52, 9262),
        ("australia_hepb_annual.csv", {"value": "newly_acquired"}, "year", 35, 7299),
        ("china_hepb_monthly.csv", {}, "month", 204, 17_449_842),
    ],
)
def test_readings(file, options, period, count, total):
    series = read_series(EXPORTS / file, **options)
    assert (series.period, len(series.values), series.values.sum()) == (period, count, total)


@pytest.mark.parametrize(
    ("file", "options", "remedy"),
    [
        ("owid_measles.csv", {}, "--where"),
        ("owid_measles.csv", {"sum": True}, "overlap"),
        ("ecdc_atlas_pertussis.csv", AUSTRIA, "--period"),
        ("cdc_wonder_deaths.txt", DROWNING, "--value"),
        ("cdc_hus_notifiable.xlsx", {"value": "Acute hepatitis B viral infection"}, "row 33"),
        ("rki_survstat_hepb_2019.csv", {"sum": True}, "--missing-as-zero"),
        ("australia_hepb_annual.csv", {}, "--value"),
    ],
)
def test_ambiguous_calls(follow, file, options, remedy):
    with pytest.raises(InputError, match=remedy) as caught:
        read_series(EXPORTS / file, **options)
    assert follow(caught.value.remedy, EXPORTS / file, options)
