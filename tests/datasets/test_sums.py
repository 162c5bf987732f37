"""A sum says what it added, and never counts a case twice in silence."""

import numpy as np
import pandas as pd
import pytest

from calib.errors import InputError

LAYOUTS = ["long", "years across", "places across"]


def places(count, years, seed=0, level=200):
    random = np.random.default_rng(seed)
    means = level * random.lognormal(0, 0.7, (count, 1)) * random.lognormal(0, 0.3, (count, years))
    names = [f"p{k}" for k in range(count)]
    return pd.DataFrame(random.poisson(means), names, range(1971, 1971 + years), dtype=float)


def saved(frame, layout="long"):
    frame = frame.astype("Int64").rename_axis(index="place", columns="year")
    if layout == "long":
        return frame.reset_index().melt("place", value_name="cases").to_csv(index=False)
    return (frame if layout == "years across" else frame.T).to_csv()


def panel(**rows):
    return saved(pd.DataFrame(rows).T.rename(columns=lambda k: 2001 + k))


@pytest.mark.parametrize("zero", [False, True])
def test_a_blank_year_does_not_hide_the_totals(read, sample, zero):
    series = read(sample("regions"), sum=True, missing_as_zero=zero)
    assert series.values.tolist() == [79, 81, 69, 81]
    assert "'Global' equals half of 'Northern Region'" in series.warnings[0]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("count", "years"), [(2, 3), (7, 4), (20, 6), (40, 50)])
def test_totals_anywhere_are_left_out(read, layout, count, years):
    parts = places(count, years)
    frame = parts.copy()
    frame.loc["Coast"] = parts.iloc[:: 1 + (count > 2)].sum()
    if count > 7:
        frame.loc["Hills"] = parts.iloc[1::4].sum()
    series = read(saved(frame.sample(frac=1, random_state=1), layout), sum=True)
    assert series.values.tolist() == parts.sum().tolist()
    assert "left out of the sum: 'Coast' equals" in series.warnings[0]
    (note,) = (note for note in series.notes if note.startswith("added up"))
    assert "'p1'" in note or count > 20
    assert "Coast" not in note


def test_a_total_of_large_parts_among_many_is_told(read):
    frame = places(60, 8)
    groups = [frame.groupby(np.arange(60) % n).sum().add_prefix(f"{n}:", axis=0) for n in (3, 7)]
    frame = pd.concat([frame, groups[0], groups[1][:2], frame.sum().to_frame("Earth").T])
    series = read(saved(frame.sample(frac=1, random_state=0)), sum=True)
    assert "'Earth' equals" in series.warnings[0]


@pytest.mark.parametrize("globe", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_many_countries_with_blanks_under_their_regions(read, layout, globe):
    frame = places(90, 12)
    frame = frame.mask(np.random.default_rng(1).random(frame.shape) < 0.2)
    regions = frame.groupby(np.arange(90) % 5).sum().add_prefix("r", axis=0)
    above = pd.concat([regions, *[frame.sum().to_frame("Earth").T] * globe]).drop(columns=1982)
    series = read(saved(pd.concat([frame, above]), layout), sum=True, missing_as_zero=True)
    assert series.values.tolist() == frame.sum().tolist()[: 12 - globe]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_total_that_could_be_chance_is_added_with_a_warning(read, save, follow, layout):
    text = saved(pd.DataFrame({2001: [2, 3, 5], 2002: [1, 1, 2]}, ["a", "b", "c"]), layout)
    series = read(text, sum=True)
    assert series.values.tolist() == [10, 4]
    assert "'c' equals 'a' + 'b'" in series.warnings[0]
    (advised,) = follow(series.warnings[0], save(text), {"sum": True})
    assert (advised.values.tolist(), advised.warnings) == ([5, 2], ())


def test_one_period_is_enough_for_a_warning(read):
    assert "'c' equals" in read(panel(a=[12], b=[30], c=[42]), sum=True).warnings[0]


@pytest.mark.parametrize(
    "rows",
    [
        {"a": [10, 0, 7, 0], "b": [0, 13, 0, 22], "c": [10, 13, 7, 22]},
        {"a": [1, 0, 0], "b": [0, 2, 1], "c": [1, 2, 1]},
        {"a": [7, 2, 9], "b": [0, 0, 0], "c": [7, 2, 9], "d": [1, 2, 1]},
        {"a": [3, 5], "b": [2, None], "d": [4, None], "e": [8, 19], "c": [9, 12]},
    ],
)
def test_a_total_of_a_few_parts_is_told_however_sparse_they_are(read, rows):
    assert "'c' equals 'a'" in read(panel(**rows), sum=True, missing_as_zero=True).warnings[0]


def test_parts_that_are_named_one_by_one_are_all_added(read):
    text = panel(a=[20, 31, 44], b=[7, 60, 18], c=[27, 91, 62])
    series = read(text, sum=True, where={"place": ["a", "b", "c"]})
    assert series.values.tolist() == [54, 182, 124]
    assert "counts cases twice" in series.warnings[0]


@pytest.mark.parametrize("name", ["Peru", "Total"])
def test_a_total_stands_in_where_all_its_parts_are_blank(points, name):
    text = panel(a=[None, 31, 44, 9], b=[None, 60, 18, 30], **{name: [55, 91, 62, 39]})
    assert list(points(text, sum=True, missing_as_zero=True).values()) == [55, 91, 62, 39]


def test_a_state_is_not_added_to_its_counties(read, refusal, sample):
    text = sample("state_among_counties")
    assert read(text, sum=True).values.tolist() == [38, 33]
    assert "--sum" not in refusal(text, [[3, 5]])


def test_the_totals_of_several_states_are_not_added_to_their_counties(read):
    rows = {"A,a1": 3, "A,a2": 14, "A,": 17, "B,b1": 20, "B,b2": 9, "B,": 29}
    lines = [f"{name},{2000 + k},{k * n}" for k in (1, 2) for name, n in rows.items()]
    series = read("\n".join(["state,county,year,cases", *lines]), sum=True)
    assert series.values.tolist() == [46, 92]
    assert "the blank equals" in series.warnings[0]


def test_a_blank_in_one_disease_does_not_hide_the_total(read, sample):
    text = sample("state_among_counties").replace("X,North,2020,3", "X,North,2020,")
    assert read(text + "Z,Stateland,2021,9\n", sum=True).values.tolist() == [33 + 9]


def test_two_breakdowns_of_the_same_cases_are_not_added(read):
    ages = places(3, 4)
    sexes = pd.DataFrame({"f": ages.sum() // 3, "m": ages.sum() - ages.sum() // 3}).T
    frame = pd.concat({"age": ages, "sex": sexes}, names=["by", "group"]).astype(int)
    assert read(frame.to_csv(), sum=True).values.tolist() == ages.sum().tolist()


def test_a_total_among_rows_without_labels(read):
    text = "year,cases\n2001,40\n2001,17\n2001,57\n2002,95\n2002,30\n2002,65\n"
    assert read(text, sum=True).values.tolist() == [57, 95]


def test_true_parts_are_never_left_out(points):
    shares = panel(**{f"p{k}": [10 * k, 30 * k, 20 * k] for k in (1, 2, 3, 4)})
    assert list(points(shares, sum=True).values()) == [100, 300, 200]
    assert list(points(panel(a=[500, 900], b=[500, 900]), sum=True).values()) == [1000, 1800]
    ladder = pd.DataFrame(np.add.outer(100 * np.arange(5, 11), 37 * np.arange(9)), list("abcdef"))
    found = points(saved(ladder.rename(columns=lambda k: 2001 + k)), sum=True)
    assert list(found.values()) == ladder.sum().tolist()
    for seed in range(40):
        frame = places(3 + seed % 9, 2 + seed % 5, seed, level=[1, 10, 200][seed % 3])
        assert list(points(saved(frame), sum=True).values()) == frame.sum().tolist()


def test_counts_are_advised_and_not_their_running_totals(refusal, sample):
    header, *rows = sample("weekly_and_totals").split()
    for text in ("\n".join([header, *rows]), "\n".join([header, *rows[::-1]])):
        message = refusal(text, [[4, 9, 6, 12, 3, 1]], time="PeriodEndDate", value="CountValue")
        assert "--where PartOfCumulativeCountSeries=0" in message


def test_only_their_first_days_tell_counts_from_running_totals(refusal, sample):
    text = "\n".join(
        ",".join(np.delete(r.split(","), 4)) for r in sample("weekly_and_totals").split()
    )
    refusal(text, [[4, 9, 6, 12, 3, 1]], time="PeriodEndDate", value="CountValue")


@pytest.mark.parametrize(
    ("text", "options", "warned"),
    [
        *(
            (
                saved(pd.DataFrame({2001: [4, 4], 2002: [9, 13], 2003: [6, 19]}, ["a", "b"]), each),
                {},
                "running total",
            )
            for each in LAYOUTS
        ),
        ("year,new,ytd\n2001,5,50\n2002,6,70\n", {}, "different things"),
        (",Jan,Feb,Mar\n令和4年,1,2,3\n令和5年,4,5,7\n", {"year": 2022}, "different times"),
        ("month,R4,R5\nJan,1,4\nFeb,2,5\nMar,3,7\n", {"year": 2022}, "different times"),
        ("year,Jan,Feb,Mar\nlast,1,2,3\nthis,4,5,7\n", {"year": 2022}, "different times"),
        ("month,Cases 2021,Cases 2022\nJan,1,4\nFeb,2,5\n", {"year": 2021}, "different times"),
    ],
    ids=range(8),
)
def test_a_sum_that_would_be_warned_of_is_not_advised(read, text, options, warned):
    for given in ({}, options):
        with pytest.raises(InputError) as caught:
            read(text, **given)
        assert "--sum" not in caught.value.remedy
    assert warned in read(text, sum=True, **options).warnings[0]


@pytest.mark.parametrize("options", [{}, {"sum": True, "year": 2022}])
def test_short_years_down_are_years(read, sample, options):
    series = read(sample("years_down_jp"), **options)
    assert (len(series.labels), series.labels[52], series.values[52]) == (104, "2023-W01", 13)
    assert "'22年'" in series.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        ",Nov,Dec,Jan,Feb\n2021/22,1,2,3,4\n2022/23,5,6,7,8\n",
        "month,2021-2022,2022-2023\nNov,1,5\nDec,2,6\nJan,3,7\nFeb,4,8\n",
    ],
)
def test_seasons_beside_their_months_are_not_added(points, text):
    found = points(text)
    assert (found["2022-01"], found["2022-11"], len(found)) == (3, 5, 8)
