"""What a result says in plain words."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from calib.inference.analysis.records import Analysis
from calib.inference.assess.records import Bootstrap, Evidence, Profiles, Sensitivity
from calib.inference.control.records import Control
from calib.inference.mcmc.records import Posterior
from calib.inference.optimise.records import Fit
from calib.inference.predict.records import Backtest, Forecast
from calib.inference.record import Result
from calib.results.sentences import (
    analysis,
    control,
    evidence,
    fit,
    forecast,
    posterior,
    sensitivity,
)

_Words = Callable[[Any], Iterator[str]]


class Findings(NamedTuple):
    """Backticks mark what a user would type."""

    sentences: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def _nothing(result: Result) -> Iterator[str]:
    return iter(())


_WRITERS: dict[type[Result], tuple[_Words, _Words]] = {
    Fit: (fit.sentences, fit.warnings),
    Posterior: (posterior.sentences, posterior.warnings),
    Forecast: (forecast.sentences, forecast.warnings),
    Evidence: (evidence.sentences, evidence.warnings),
    Analysis: (analysis.sentences, analysis.warnings),
    Control: (control.sentences, control.warnings),
    Profiles: (evidence.profile_sentences, evidence.profile_warnings),
    Bootstrap: (evidence.bootstrap_sentences, _nothing),
    Sensitivity: (sensitivity.sentences, sensitivity.warnings),
    Backtest: (forecast.backtest_sentences, forecast.backtest_warnings),
}


def findings_of(result: Result) -> Findings:
    """The sentences and the warnings of any result."""
    sentences, warnings = _WRITERS[type(result)]
    return Findings(tuple(sentences(result)), tuple(warnings(result)))
