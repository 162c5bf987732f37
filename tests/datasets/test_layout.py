import pytest

from calib.errors import NoDataError

CLEAN = {"2001": 5, "2002": 1950, "2003": 7}
BODY = "2001,5\n2002,1950\n2003,7\n"


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        "year,cases\n" + BODY,
        " YEAR , Cases \n" + BODY,
        "a,b\n" + BODY,
        ",cases\n" + BODY,
        "year,\n" + BODY,
        "Hepatitis B, 2001-2003\n\nyear,cases\n" + BODY,
        "Hepatitis B in 2003\n" + BODY,
        "2024\nyear,cases\n" + BODY,
        "# a comment, with a comma\nyear,cases\n" + BODY,
        "Source,WHO\nExported,2024-01-05\nRows,3\n\nyear,cases\n" + BODY,
        "Years,2001,2003\nyear,cases\n" + BODY,
        "year,cases\n(calendar),(persons)\n" + BODY,
        "When,How many\nyear,cases\n" + BODY,
        "year,cases\n" + BODY + "Total,1962\n\nSource: WHO, 2024\n* provisional\n",
        "year,cases\n" + BODY + ",1962\n",
        "year,cases\n" + BODY + "1,Figures for this year are provisional\n",
        "year,cases\nTotal,1962\n" + BODY,
        "year,cases\n2003,7\n\n2001,5\n,\n2002,1950\n,\n",
        "year,cases\n2001,5\nyear,cases\n2002,1950\n2003,7\n",
        "cases,year\n5,2001\n1950,2002\n7,2003\n",
        "5,2001\n1950,2002\n7,2003\n",
        ",year,cases\n0,2001,5\n1,2002,1950\n2,2003,7\n",
        "id,year,cases,\n11,2001,5,\n12,2002,1950,\n13,2003,7,\n",
        "year,cases\n2001,5\n2002,1950\n2003,7,provisional\n",
        'year,cases,note\n2001,5,"two\nlines"\n2002,1950,\n2003,7,a;b\n',
        "year;cases\r\n2001;5\r\n2002;1950\r\n2003;7",
        "year\tcases\r2001\t5\r2002\t1950\r2003\t7\r",
        "sep=;\nyear;cases\n2001;5\n2002;1950\n2003;7\n",
        "year cases\n2001 5\n2002 1950\n2003 7\n",
        "Year    New cases\n2001        5\n2002    1 950\n2003        7\n",
        "| year | cases |\n|---|---|\n| 2001 | 5 |\n| 2002 | 1950 |\n| 2003 | 7 |\n",
        '"year", "cases"\n"2001", "5"\n"2002", "1,950"\n"2003", "7"\n',
        "年份,发病数\n2001年,5\n2002年,1950\n2003年,7\n合计,1962\n",
    ],
)
def test_layouts_give_the_clean_series(points, text):
    assert points(text) == CLEAN


@pytest.mark.parametrize("header", ["", "year,cases\n"])
def test_counts_that_look_like_years_are_values(points, header):
    assert points(header + "2001,2002\n2002,2010\n2003,1995\n") == {
        "2001": 2002,
        "2002": 2010,
        "2003": 1995,
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,cases\n2001,950\n2002,1,497\n", "row 3: the row has more cells"),
        ("year,cases,\n2001,950,\n2002,1,497\n", "row 3: the row has more cells"),
        ("year,cases,status\n2001,1,497,a\n2002,950,b\n2003,9,c\n", "row 2: the row has more"),
        ('year,cases,note\n2001,5,"open\n2002,6,\n2003,7,\n', "row 2: a quoted cell runs over"),
        ("year,cases\n2O01,5\n2002,6\n2003,7\n", "row 2: '2O01'"),
        ("2O01,5\n2002,6\n2003,7\n", "row 1: '2O01'"),
        ("year,cases\n2001,5\n2002,6\n20033,7\n", "row 4: '20033'"),
        ("year,cases\n2001,5\n,6\n2003,7\n", "row 3: the row has a value but no time"),
        ("year,cases\n2001,about 5\n2002,6\n2003,7\n", "row 2: 'about 5'"),
        ("2001,about 5\n2002,6\n2003,7\n", "row 1: 'about 5'"),
        ("year,cases\n2001,5\n2002,6\n\nyear,deaths\n2003,1\n", "row 5: a second table"),
        ("year a b\n2001 5 6\n2002 7\n", "row 3: the row has fewer cells"),
        ("a,b\n50,1\n6,20\n79,3\n", "no column of times"),
        ("year\n2001\n2002\n", "no column beside the times"),
        ("", "empty"),
    ],
)
def test_unclear_rows_are_refused(refusal, text, expected):
    assert expected in refusal(text)


@pytest.mark.parametrize(
    "text",
    [
        "month,cases\n2020-01,\n2020-02,\n",
        "month,cases\n2020-01\n2020-02\n",
        "month,cases\n",
        "year;cases\n2001;NA\n2002;-\n",
    ],
)
def test_a_table_without_values_waits_for_data(read, text):
    with pytest.raises(NoDataError):
        read(text)


@pytest.mark.parametrize(
    "text",
    ["2001,950\n2002,1,497\n2003,8\n", "year,cases,note\n2001,9,a\n2002,1,497\n2003,8,b\n"],
)
def test_a_number_split_by_its_comma_is_refused(refusal, text):
    assert "1,497 could be one number" in refusal(text, value=2)


@pytest.mark.parametrize(
    "text",
    [
        "place,year,week,n\nA,2018,1,3\nA,2018,2,5\nTotal,,3,8\n",
        "place,day,n\nA,1,3\nA,2,5\nTotal,3,8\n",
    ],
)
def test_a_total_of_the_times_is_no_time(read, text):
    assert read(text).values.tolist() == [3, 5]


def test_notes_do_not_hide_a_single_year(points):
    text = "year,week,cases\n2020,1,5\n2020,2,6\nTotal,,11\nA note\nAnother\nA third\n"
    assert points(text) == {"2020-W01": 5, "2020-W02": 6}


@pytest.mark.parametrize(
    "text", ["iso,year,n\nMAR,2020,5\nMAR,2021,6\n", "iso,2020,2021\nMAR,5,6\nPER,2,1\n"]
)
def test_morocco_is_not_march(points, text):
    assert points(text, where={"iso": "MAR"}) == {"2020": 5, "2021": 6}


def test_blank_cases_do_not_hand_over_to_the_population(refusal):
    assert "'cases', 'population'" in refusal("year,cases,population\n2001,,900\n2002,,910\n")


def test_repeated_headers_take_their_group(points, refusal):
    text = ",Men,,Women,\nyear,cases,rate,cases,rate\n2001,5,0.1,6,0.2\n2002,7,0.3,8,0.4\n"
    assert points(text, value="women cases") == {"2001": 6, "2002": 8}
    assert points(text, value=2) == {"2001": 5, "2002": 7}
    assert "number: 2, 4" in refusal(text, value="cases")


def test_a_label_on_the_first_row_of_its_group_holds_for_the_group(points):
    text = "region,year,cases\nNorth,2001,1\n,2002,2\nSouth,2001,3\n,2002,4\n"
    assert points(text, where={"region": "South"}) == {"2001": 3, "2002": 4}
