"""Forecasts, with their projections and reproduction numbers, and backtests."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import Field, SkipValidation

from calib.config.projection import TargetSettings
from calib.fitting.metrics import MEASURES
from calib.fitting.records import Fit, SeriesFit
from calib.mathematics.headlines import Finding, Reproduction, findings_of
from calib.problem.record import Array, Bands, Flags, Real, Record, Result, frame
from calib.problem.specification import Specification
from calib.projection.records import Projection, ScenarioResult
from calib.projection.tables import tables_of
from calib.sampling.records import Posterior

if TYPE_CHECKING:
    import pandas as pd

MODEL = "model"
METRICS_COLUMNS = ("series", "part", "n", *MEASURES, "within_band")


class SeriesForecast(Record):
    """One series, over every period from t = 0 to the end of the forecast."""

    name: str
    time: tuple[str, ...]
    position: Array
    observed: Array  #: NaN where there is no value
    used: Flags
    fitted: Array  #: the least-squares curve
    curve: Bands
    new: Bands  #: of new observations
    failed: int = 0  #: the draws that are left out of the bands
    #: How many periods ahead the band still says something; None if it does to the end.
    limit: int | None = None
    withheld: str = ""  #: why no period may be quoted; the limit is then 0

    @property
    def last_fitted(self) -> int:
        """The place of the last fitted period."""
        return int(np.flatnonzero(self.used)[-1])

    @property
    def ahead(self) -> int:
        """How many periods are forecast."""
        return len(self.time) - 1 - self.last_fitted

    @property
    def last_informative(self) -> int:
        """The place of the last period whose forecast may be quoted; `last_fitted` if none may."""
        return self.last_fitted + (self.ahead if self.limit is None else self.limit)

    def within_band(self, series: SeriesFit, labels: Sequence[str]) -> float:
        """Of the values of these periods that it reaches, the share within the 95% band."""
        inside = []
        for k in np.flatnonzero(np.isin(self.time, labels)):
            low, high = series.ranges.get(self.time[k], (self.observed[k],) * 2)
            inside.append(self.new.q025[k] <= high and low <= self.new.q975[k])
        return float(np.mean(inside)) if inside else math.nan


class SurveyForecast(Record):
    """Each row of a survey since t = 0, beside the model. All values are in percent."""

    name: str
    time: tuple[str, ...]
    ages: tuple[str, ...]
    observed: Array
    used: Flags
    held_out: Flags  #: kept out of the fit by `start` or `end`, and so a test of it
    curve: Bands
    new: Bands  #: of a new survey of the row's size
    withheld: str = ""

    @property
    def within_band(self) -> np.ndarray:
        """Which rows lie in the 95% band for a new survey."""
        return (self.new.q025 <= self.observed + 1e-9) & (self.observed - 1e-9 <= self.new.q975)

    def to_frame(self) -> "pd.DataFrame":
        """The columns of surveys.csv."""
        curve, new = self.curve, self.new
        return frame(
            {"time": self.time, "ages": self.ages, "observed": self.observed, "used": self.used}
            | {"q025": curve.q025, "median": curve.median, "q975": curve.q975}
            | {"new_q025": new.q025, "new_q975": new.q975}
            | {"within_band": self.within_band, "series": self.name, "withheld": self.withheld}
        )


def _within_band(forecast: "Forecast", place: int, held_out: bool) -> float:
    series = forecast.posterior.fit.series[place]
    if not series.survey:
        part = series.held_out if held_out and series.held_out else series
        return forecast.series[place].within_band(series, part.time)
    survey = forecast.surveys[place - len(forecast.series)]
    return float(survey.within_band[survey.held_out if held_out else survey.used].mean())


def error_rows(fit: Fit, forecast: "Forecast | None") -> Iterator[dict[str, Any]]:
    """The rows of metrics.csv. The errors are those of least squares, and the band is that of the
    `forecast`, if its chains have converged."""
    for place, series in enumerate(fit.series):
        for name, part in (("fitted", series), ("held out", series.held_out)):
            if part:
                errors = {key: getattr(part.metrics, key) for key in ("n", *MEASURES)}
                band = math.nan
                if forecast and forecast.posterior.converged:
                    band = _within_band(forecast, place, part is not series)
                yield {"series": series.name, "part": name, **errors, "within_band": band}


class Forecast(Result):
    """The curve and new observations, from t = 0 to some periods past the data."""

    SOURCE: ClassVar[str] = "posterior"

    converged: bool
    held: dict[str, float]
    draws: int
    periods: int
    changing: float = 0.0  #: the share of draws whose forecast departs from their projection
    projection: Projection | None = None  #: None in the results of earlier releases
    target: TargetSettings | None
    scenarios: tuple[ScenarioResult, ...]  #: projections too; no change is the first
    series: tuple[SeriesForecast, ...]  #: the case series, of which there may be none
    surveys: tuple[SurveyForecast, ...] = ()
    reproduction: Reproduction | None = None  #: None unless the posterior can be trusted
    posterior: SkipValidation[Posterior] = Field(exclude=True)

    @property
    def findings(self) -> dict[str, Finding]:
        """`R0`, the latest `Rt` and the latest `growth` rate, or why each is withheld."""
        return findings_of(self.posterior, self.reproduction)

    def to_frame(self) -> "pd.DataFrame":
        """The columns of forecast.csv."""
        import pandas as pd

        if not self.series:
            return frame([], columns=["time", "observed", "used", "series"])
        parts = [
            frame(
                {"time": s.time, "observed": s.observed, "used": s.used, "fitted": s.fitted}
                | s.curve.columns("curve_")
                | s.new.columns("new_")
                | {"position": s.position, "series": s.name}
            )
            for s in self.series
        ]
        informative = np.concatenate(
            [np.arange(len(s.time)) <= s.last_informative for s in self.series]
        )
        reasons = [
            s.withheld * (k > s.last_fitted) for s in self.series for k in range(len(s.time))
        ]
        return pd.concat(parts, ignore_index=True).assign(
            **self.posterior.marks, telling=informative, withheld=reasons
        )

    def _survey_rows(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.concat([each.to_frame() for each in self.surveys], ignore_index=True)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        projected = tables_of(self.projection, self.scenarios, self.posterior.fit.series[0].name)
        projected |= {"surveys.csv": self._survey_rows()} if self.surveys else {}
        errors = frame(error_rows(self.posterior.fit, self), columns=METRICS_COLUMNS)
        tables = {"forecast.csv": self.to_frame(), "metrics.csv": errors}
        tables |= {file: each.assign(**self.posterior.marks) for file, each in projected.items()}
        if self.reproduction:
            tail = max((each.short_tail for each in self.posterior.adequacy), default=0)
            tables |= self.reproduction.tables(tail)
        return tables

    def heading(self) -> str:
        text = f"Forecast of new observations, {self.periods} periods ahead"
        text = text if self.series else "The model beside each survey, in percent"
        if not self.converged:
            text += ": NOT CONVERGED, so not a result"
        if not self.posterior.fits:
            text += ": the model DOES NOT FIT the data, so this is not a result"
        for reason in filter(None, dict.fromkeys(each.withheld for each in self.series)):
            text += f"; WITHHELD, since {reason}"
        return text + ("; synthetic data" if self.posterior.fit.synthetic else "")

    def overview(self) -> "pd.DataFrame":
        if not self.series:
            return self._survey_rows().set_index(["time", "ages"]).loc[:, "observed":"new_q975"]
        table = self.to_frame()
        ahead = np.concatenate([np.arange(len(s.time)) > s.last_fitted for s in self.series])
        index = ["series", "time"] if len(self.series) > 1 else ["time"]
        return table[ahead].set_index(index)[["new_median", "new_q025", "new_q975"]]


class Scored(Record):
    """One method's forecast of one period, beside what happened."""

    origin: str
    time: str
    position: float
    ahead: int
    method: str
    observed: float
    q025: Real
    q25: Real
    median: Real
    q75: Real
    q975: Real
    wis: Real
    relative_error: Real
    within_50: bool
    within_95: bool
    log_wis: Real = math.nan  #: the score of the logarithms; NaN for a series of both signs


class Score(Record):
    """One method's means."""

    wis: Real
    relative_error: Real
    within_50: Real
    within_95: Real
    log_wis: Real = math.nan
    rmse: Real = math.nan  #: of the medians

    @classmethod
    def of(cls, forecasts: Sequence[Scored]) -> Self:
        """Each mean is over the forecasts that have that measure."""
        squares = [(each.median - each.observed) ** 2 for each in forecasts]
        means = {"rmse": math.sqrt(np.mean(squares)) if squares else math.nan}
        for key in cls.model_fields.keys() - means.keys():
            known = [value for each in forecasts if not np.isnan(value := getattr(each, key))]
            means[key] = float(np.mean(known)) if known else math.nan
        return cls(**means)


class Backtest(Result):
    """Forecasts of the first series from earlier ends of the data."""

    SOURCE: ClassVar[str] = "specification"

    series: str
    horizon: int
    scores: dict[str, Score]
    forecasts: tuple[Scored, ...]
    unscored: tuple[str, ...] = ()  #: why an origin gave no forecast
    rises: bool = False  #: whether the series is a running total, whose rises were scored
    specification: SkipValidation[Specification | None] = Field(default=None, exclude=True)

    @property
    def farthest(self) -> int:
        """The most periods ahead that the data allowed a forecast to be scored."""
        return max((each.ahead for each in self.forecasts), default=0)

    def scores_between(self, nearest: int, farthest: int) -> dict[str, Score]:
        """Each method's means over its forecasts this many periods ahead, both ends included."""
        within = [each for each in self.forecasts if nearest <= each.ahead <= farthest]
        return {name: Score.of([f for f in within if f.method == name]) for name in self.scores}

    def by_distance(self) -> dict[tuple[int, int], dict[str, Score]]:
        """`scores_between` for 1 to 2 periods ahead, 3 to 6, 7 to 14 and so on."""
        starts = [2**k - 1 for k in range(1, (self.farthest + 1).bit_length())]
        spans = [(start, min(2 * start, self.farthest)) for start in starts]
        return {span: self.scores_between(*span) for span in spans}

    def tables(self) -> dict[str, "pd.DataFrame"]:
        rows = [each.model_dump() for each in self.forecasts]
        means = [
            {"ahead": ahead, "method": method, **score.model_dump()}
            for ahead in sorted({each.ahead for each in self.forecasts})
            for method, score in self.scores_between(ahead, ahead).items()
        ]
        return {
            "backtest.csv": frame(rows, columns=list(Scored.model_fields)),
            "backtest_scores.csv": frame(means, columns=["ahead", "method", *Score.model_fields]),
        }

    def overview(self) -> "pd.DataFrame":
        return frame([each.model_dump() for each in self.scores.values()], index=list(self.scores))

    def heading(self) -> str:
        return f"Backtests of {self.series}, up to {self.horizon} periods ahead"
