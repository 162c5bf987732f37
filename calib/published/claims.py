"""Recompute a paper's claims and give each a verdict."""

import math
import re
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from calib.errors import SolveError
from calib.published.data_checks import DATA_CHECKS
from calib.published.finding import Finding, number_text
from calib.published.model_checks import MODEL_CHECKS, evaluate
from calib.published.papers import Paper
from calib.published.settings import Claim
from calib.published.tables import Comparison

Verdict = Literal["reproduced", "differs", "not checkable"]
VERDICTS: tuple[Verdict, ...] = ("reproduced", "differs", "not checkable")
COLUMNS = ("paper", "claim", "published", "computed", "verdict", "reason", "source")

_BOUNDS = {"equal": "", "at-least": "at least ", "at-most": "at most "}
_FORMULA = re.compile(r"\{([^{}]+)\}")


class Judgement(NamedTuple):
    """A row of claims.csv, and any single values behind it."""

    paper: str
    claim: str
    published: str
    computed: str
    verdict: Verdict
    reason: str
    source: str  #: of `published`: "printed", or else "its formula" or "the data"
    rows: tuple[dict[str, Any], ...] = ()


def _find(claim: Claim, paper: Paper, tables: Mapping[str, Comparison], place: str) -> Finding:
    if claim.check == "none":
        return Finding(None)
    if claim.check in DATA_CHECKS:
        return DATA_CHECKS[claim.check](claim, tables[str(claim.table)])
    setup = paper.setup(claim, place).changed(claim.set)
    try:
        finding = MODEL_CHECKS[claim.check](claim, setup)
    except SolveError as error:
        return Finding(None, f"There is no solution: {error.cause}.")
    if isinstance(finding.computed, float) and not math.isfinite(finding.computed):
        return Finding(None, "The model leaves this undefined at these values.")
    if claim.formula and finding.published is None:
        return finding._replace(published=evaluate(claim.formula, setup))
    return finding


def _agrees(published: float | str, computed: float | str, compare: str, tolerance: float) -> bool:
    if isinstance(published, str) or isinstance(computed, str):
        return published == computed
    gap, margin = computed - published, tolerance * abs(published)
    return {"equal": abs(gap), "at-least": -gap, "at-most": gap}[compare] <= margin


def _text(value: float | str | None) -> str:
    return number_text(value) if isinstance(value, float) else value or ""


def judge(claim: Claim, paper: Paper, tables: Mapping[str, Comparison], place: str) -> Judgement:
    """Only the stated tolerance decides; what cannot be computed is never called different."""
    finding = _find(claim, paper, tables, place)
    published = claim.published if finding.published is None else finding.published
    compare, rule = finding.compare or claim.compare, finding.rule
    verdict: Verdict = "not checkable"
    if claim.unknown or finding.computed is None or published is None:
        rule = ""
    else:
        agrees = finding.agrees
        if agrees is None:
            agrees = _agrees(published, finding.computed, compare, claim.tolerance)
        verdict = "reproduced" if agrees else "differs"
        if not rule and isinstance(published, float) and published:
            rule = f"Tolerance: {100 * claim.tolerance:g}%."
        rule = rule or "Must hold exactly."
    note = _FORMULA.sub(
        lambda match: number_text(evaluate(match[1], paper.setup(claim, place).changed(claim.set))),
        claim.note,
    )
    parts = (part.strip() for part in (claim.unknown, finding.detail, note, rule))
    return Judgement(
        paper.name,
        claim.claim,
        _BOUNDS[compare] + _text(published) if isinstance(published, float) else _text(published),
        _text(finding.computed),
        verdict,
        " ".join(part for part in parts if part),
        finding.source or ("its formula" if claim.formula else "printed"),
        finding.rows,
    )
