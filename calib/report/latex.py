"""The parameter table as LaTeX."""

import re

from calib.models.names import GREEK_NAMES, symbol_of
from calib.report.numbers import typeset
from calib.report.parameters import HELD, LOCALLY_FREE, Row
from calib.report.view import View

_ESCAPES = str.maketrans(
    {char: "\\" + char for char in "#$%&_{}"}
    | {letter: f"$\\{name}$" for letter, name in GREEK_NAMES.items()}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_OPENING = r"""% Needs \usepackage{array,booktabs,graphicx}; non-Latin text needs XeLaTeX.
\begin{table}
\centering\footnotesize\setlength{\tabcolsep}{4pt}"""
# The table shrinks to the line if it is wider, and is never stretched.
_HEAD = r"""\smallskip
\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%
\begin{tabular}{@{}l>{\raggedright\arraybackslash}p{4.6cm}rrl@{}}
\toprule
Quantity & Meaning [unit] & Value & Median (95\% interval) & From the data \\
\midrule"""


def escape(text: str) -> str:
    """A user's text on one line, with nothing left that LaTeX would act on."""
    return " ".join(text.split()).translate(_ESCAPES)


def _number(text: str) -> str:
    if match := re.fullmatch(r"(.+)e(.+)", text):
        return rf"${match[1]}\times10^{{{match[2]}}}$"
    return f"${typeset(text).replace(',', '{,}').replace('−', '-')}$" if text else ""


def _line(row: Row) -> str:
    symbol = symbol_of(row.quantity)
    value, median, low, high = (
        escape(text) if row.unit == "date" else _number(text)
        for text in (row.value, row.median, row.q025, row.q975)
    )
    cells = (
        symbol.tex if symbol else escape(row.quantity),
        escape(f"{row.about} [{row.unit}]" if row.unit else row.about),
        value,
        f"{median} ({low}, {high})" if median else "",
        row.verdict + (r"$^\dagger$" if row.locally_free else ""),
    )
    return " & ".join(cells) + r" \\"


def latex_table(view: View, rows: list[Row]) -> str:
    """One `table` to `\\input`, with the study's marks and caveats in its caption."""
    rows = [row for row in rows if not row.role.is_coefficient]
    caption = [
        *(rf"\textbf{{{escape(mark)}.}}" for mark in view.marks()),
        f"Quantities of {escape(view.study.name)}.",
        "A value is the least-squares fit unless it is fixed; medians are the posterior's.",
    ]
    if view.held:
        caption.append(HELD)
    if any(row.locally_free for row in rows):
        caption.append(rf"$^\dagger${LOCALLY_FREE}")
    caption += map(escape, view.caveats)
    lines = [_OPENING, rf"\caption{{{' '.join(caption)}}}", _HEAD]
    for k, row in enumerate(rows):
        if k and row.status != rows[k - 1].status:
            lines.append(r"\addlinespace")
        lines.append(_line(row))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}}", r"\end{table}", ""])
