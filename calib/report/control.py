"""What the report shows of optimal control: its captions, and the strategies as text and LaTeX."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from calib.inference.control.records import Control, Dominance, Estimate, Strategy
from calib.report.figures.control import states_shown
from calib.report.latex import escape
from calib.report.numbers import significant, typeset
from calib.results.sentences import control as words
from calib.results.sentences import status

_Format = Callable[[str], str]


class Cell(NamedTuple):
    """An entry of the table of strategies."""

    text: str
    below: str = ""  #: in small print


def _marked(control: Control, text: str) -> str:
    marks = [f"{mark.capitalize()}. {words.MEANINGS[mark]}" for mark in words.own_marks(control)]
    return " ".join([*marks, text])


def control_caption(control: Control) -> str:
    """For `control_figure`."""
    text = f"The optimal controls, and the curves with and without them. {words.problem(control)}"
    if control.posterior:
        text += (
            " The policy is the one of least expected cost. Curves are posterior medians, and "
            "bands are 95% intervals."
        )
    states = len(control.compared[0].courses) - len(control.settings.controls)
    if len(states_shown(control)) < states:
        text += " The other states are in control.csv."
    return _marked(control, text + " Dotted lines are bounds.")


def strategies_caption(control: Control) -> str:
    """For `strategies_figure`."""
    text = "The cost of each strategy under its own best policy"
    if control.posterior:
        text += ", with the probability that it is the least in brackets"
    if control.counted:
        text += (
            " (left), and its spending against the infections that it averts (right). The line "
            "joins the strategies that are not dominated, and its slopes are their ICERs. Hollow "
            "marks are the others"
        )
    bars = " Marks are posterior means, and bars are 95% intervals." if control.posterior else ""
    return _marked(control, f"{text}.{bars}")


def _verdict(strategy: Strategy) -> tuple[str, str]:
    if strategy.dominance == Dominance.REDUNDANT:
        return "redundant", f"same as {strategy.against}"
    return "dominated", f"by {strategy.against or 'a mixture'}"


def _column(head: str, estimates: Sequence[Estimate], number: _Format) -> list[Cell]:
    """Very large and very small numbers share a power of ten, which stands below the head."""
    largest = max((abs(e.value) for e in estimates if math.isfinite(e.value)), default=0)
    power = 3 * math.floor(math.log10(largest) / 3) if largest and not 1e-2 < largest < 1e6 else 0
    cells = [Cell(head, f"(in units of {number(f'1e{power}')})" if power else "")]
    for each in estimates:
        value, low, high = (number(significant(x / 10.0**power)) for _, x in each)
        varies = low and low != high
        cells.append(Cell(value, f"({low} to {high or 'no limit'})" if varies else ""))
    return cells


def strategy_table(
    control: Control, number: _Format = typeset, text: _Format = str
) -> list[tuple[Cell, ...]]:
    """The heads, and then the strategies from the least spending to the most."""
    rows = sorted(control.compared, key=lambda each: each.spending.value)
    columns = [
        [Cell("Strategy"), *(Cell(text(each.name)) for each in rows)],
        _column("Cost", [each.cost for each in rows], number),
        _column("Spending", [each.spending for each in rows], number),
    ]
    if control.counted:
        icer = _column("ICER", [each.icer for each in rows], number)
        for k, each in enumerate(rows, 1):
            if each.dominance:
                icer[k] = Cell(*map(text, _verdict(each)))
        columns.append(_column("Infections averted", [each.averted for each in rows], number))
        columns += [_column("ACER", [each.acer for each in rows], number), icer]
    if control.posterior:
        chances = (words.short_chance(each.probability_best) for each in rows)
        columns.append([Cell("Probability", "of being best"), *map(Cell, map(text, chances))])
    return list(zip(*columns, strict=True))


def _tex_number(text: str) -> str:
    digits, _, exponent = text.partition("e")
    if exponent:
        return rf"${digits}\times10^{{{exponent}}}$".replace("$1\\times", "$")
    return f"${typeset(text).replace(',', '{,}').replace('−', '-')}$" if text else ""


def _tex_row(row: Sequence[Cell]) -> list[str]:
    lines = [" & ".join(cell.text for cell in row)]
    if any(cell.below for cell in row):
        lines.append(" & ".join(rf"\scriptsize {cell.below}" for cell in row))
    return [line + r" \\" for line in lines]


def strategies_tex(control: Control, title: str, caveats: Sequence[str] = ()) -> str:
    """One `table` to `\\input`. It has no numbers unless they are a result."""
    marks = [*words.study_marks(control), *words.own_marks(control)]
    caption = [rf"\textbf{{{mark}.}}" for mark in marks]
    caption.append(escape(f"Strategies of control and their cost-effectiveness: {title}."))
    notes = [words.problem(control), words.measures(control), status.held(control.posterior)]
    heads, *rows = strategy_table(control, _tex_number, escape)
    if not control.trusted:
        rows = [(row[0], *[Cell("--")] * (len(row) - 1)) for row in rows]
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}; non-Latin text needs XeLaTeX.",
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{' '.join(caption)}}}",
        r"\smallskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{@{{}}l{'r' * (len(heads) - 1)}@{{}}}}",
        r"\toprule",
        *_tex_row(heads),
        r"\midrule",
        *(line for row in rows for line in _tex_row(row)),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\par\smallskip\raggedright\scriptsize",
        escape(" ".join([*notes, *caveats]).replace("`", "")),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
