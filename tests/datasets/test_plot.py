from pathlib import Path

from click.testing import CliRunner
from matplotlib.figure import Figure

import calib
from calib.cli import main
from calib.figures.reading import reading_figure
from calib.figures.series import draw_least_squares

TEXT = "day,$x^$\n1,5\n2,-2\n3,6\n4,7\n"


def test_the_point_of_a_warning_is_ringed_and_unfitted_points_stand_apart(read):
    axes, below = reading_figure(read(TEXT, end=3), "a").axes
    fitted, hollow, ringed = (line.get_ydata().tolist() for line in axes.lines)
    assert (fitted, hollow, ringed) == ([5, -2, 6], [7], [-2])
    assert below.texts[0].get_text().startswith("1. negative values")


def test_the_command_writes_a_picture_and_never_over_a_table(save, monkeypatch):
    monkeypatch.chdir(save(TEXT).parent)
    assert CliRunner().invoke(main, ["read", "--plot", "table.csv"]).exit_code == 0
    assert Path("table.png").read_bytes().startswith(b"\x89PNG")
    assert CliRunner().invoke(main, ["read", "table.csv", "--plot", "table.csv"]).exit_code == 2
    assert Path("table.csv").read_text() == TEXT


def test_a_picture_that_has_the_tables_name_is_left_alone(save, monkeypatch):
    monkeypatch.chdir(save(TEXT).parent)
    Path("table.png").write_text("mine")
    assert "table-2.png" in CliRunner().invoke(main, ["read", "table.csv", "--plot"]).stderr
    assert Path("table.png").read_text() == "mine"
    assert Path("table-2.png").read_bytes().startswith(b"\x89PNG")


def test_a_range_is_a_bar_in_the_reading_and_in_a_fit(read):
    series = read("day,cases\n1,9\n2,<5\n3,6\n4,7\n5,1-4\n6,8\n")
    fit = calib.fit(
        "sir", series, observe={"flow": "infection"}, operator="integer", free={"beta": [0.01, 1]}
    )
    fitted = Figure().subplots()
    draw_least_squares(fitted, fit, 0, "cases")
    for axes in (reading_figure(series, "a").axes[0], fitted):
        assert [bar[:, 1].tolist() for bar in axes.collections[-1].get_segments()] == [
            [0, 4],
            [1, 4],
        ]
        assert axes.lines[0].get_ydata().tolist() == [9, 6, 7, 8]
    assert fit.to_frame()["upper"].tolist() == [9, 4, 6, 7, 4, 8]
