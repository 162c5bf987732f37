"""A figure's frame: title, warnings, legend, panels and small print.

Margins are fixed, in inches: matplotlib's layout engines would draw everything twice.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calib.report.current import Results
from calib.report.style import DPI, RED, plain

WIDTH = 7.2  #: a journal's two columns
_EDGE, _LINE, _SMALL_LINE = 0.1, 0.19, 0.135


@dataclass(frozen=True)
class Frame:
    """The words around the panels."""

    title: str
    marks: Sequence[str] = ()
    notes: Sequence[str] = ()


def frame_of(results: Results, title: str, posterior: bool, key: str = "") -> Frame:
    """A study's frame. `key` says how to read the figure, and `posterior` what it draws on."""
    notes = [key] * bool(key) + results.notes(posterior)
    return Frame(f"{results.study.name}: {title}", results.marks(posterior), notes)


def grid(count: int, columns: int) -> list[list[float]]:
    """Rows of equal cells."""
    return [[1 / columns] * min(columns, count - k) for k in range(0, count, columns)]


class Sheet:
    """Rows of cells, given by their shares of the width. A cell holds a panel and its labels."""

    def __init__(
        self,
        frame: Frame,
        rows: Sequence[Sequence[float]] = ((1,),),
        *,
        height: float = 3.2,
        width: float = WIDTH,
        margins: tuple[float, float, float] = (0.9, 0.45, 0.25),  # left, below, above
        legend_rows: int = 0,
    ) -> None:
        title = textwrap.wrap(frame.title, int(11 * width))
        marks = textwrap.wrap(" · ".join(frame.marks), int(11 * width))
        notes = [line for note in frame.notes for line in textwrap.wrap(note, int(17.5 * width))]
        self._legend_top = _EDGE + _LINE * (len(title) + len(marks))
        head = self._legend_top + _LINE * legend_rows
        body = height * len(rows)
        total = head + body + _SMALL_LINE * len(notes) + 2 * _EDGE
        self.figure = Figure(figsize=(width, total), dpi=DPI)
        self._write(title, _EDGE, size=10, weight="bold")
        self._write(marks, _EDGE + _LINE * len(title), size=10, weight="bold", color=RED)
        self._write(notes, head + body + _EDGE, size=7, color="#444444")
        left, below, above = margins
        tall = height - below - above
        self.panels: list[Axes] = []
        for row, shares in enumerate(rows, 1):
            x, y = left, total - head - row * height + below
            for share in shares:
                wide = share * (width - 0.3) - left
                axes = self.figure.add_axes((x / width, y / total, wide / width, tall / total))
                axes.tick_params(labelsize=8)
                # Left to itself, each label measures every tick to find its place.
                axes.xaxis.set_label_coords(0.5, -0.26 / tall)
                axes.yaxis.set_label_coords((0.27 - left) / wide, 0.5)
                axes.set_title("", y=1)
                self.panels.append(axes)
                x += wide + left

    def _place(self, down: float) -> tuple[float, float]:
        return _EDGE / self.figure.get_figwidth(), 1 - down / self.figure.get_figheight()

    def _write(self, lines: list[str], down: float, **style: Any) -> None:
        if lines:
            self.figure.text(*self._place(down), plain("\n".join(lines)), va="top", **style)

    def legend(self, columns: int) -> None:
        """One legend above the panels, for everything in them that has a label."""
        handles = {
            label: handle
            for axes in self.panels
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        self.figure.legend(
            handles.values(),
            handles,
            loc="upper left",
            bbox_to_anchor=self._place(self._legend_top),
            ncols=columns,
            fontsize=8,
            borderaxespad=0,
            columnspacing=1.4,
        )


def name_panel(axes: Axes, title: str, size: float = 9) -> None:
    """A panel's title, which is a label already."""
    axes.set_title(title, loc="left", y=1, pad=4, fontsize=size)


def short(text: str, most: int) -> str:
    """A user's text as a label of limited length."""
    return plain(text if len(text) <= most else text[: most - 1] + "…")
