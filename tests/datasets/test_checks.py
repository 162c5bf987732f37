from datetime import date

import pytest


def yearly(values, header="cases"):
    return f"year,{header}\n" + "".join(f"{2001 + at},{v}\n" for at, v in enumerate(values))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (yearly([5, -2, 6]), "negative values, often corrections of earlier reports: 2002"),
        (yearly([100, 110, 105, 420, 400, 430]), "jump from 105 in 2003 to 420 in 2004"),
        (yearly([400, 410, 390, 405, 120]), "2005, may be incomplete"),
        (yearly([1, 2, 3], "cumulative_cases"), "--cumulative"),
        (yearly([5, 6, 7]) + "2094,6\n", "2094 lies far"),
        (yearly([5, 6]) + "2003 (to June),6\n", "marked '2003 (to June)'"),
        ("date,n\n2019-12-31T23:00:00Z,5\n", "local time"),
        (f"year,cases\n{date.today().year},5\n", "not over yet"),
    ],
)
def test_warnings(read, text, expected):
    (warning,) = (each for each in read(text).warnings if "--gaps" not in each)
    assert expected in warning


@pytest.mark.parametrize(
    "values",
    [
        [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4],
        [1, 1, 1, 4, 4, 4, 1],
        [0, 0, 0, 0],
        [100, 100, 100, 400, 100, 100],
    ],
)
def test_outbreaks_and_small_counts_are_no_cause_for_alarm(read, values):
    assert read(yearly(values)).warnings == ()
