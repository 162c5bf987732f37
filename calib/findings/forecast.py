"""The words for forecasts and backtests."""

import math
from collections.abc import Iterator, Mapping

from calib.findings import projection, reproduction, surveys
from calib.forecasting.records import MODEL, Backtest, Forecast, Score, SeriesForecast
from calib.formatting import interval, listed, number, shown

#: A backtest's forecasts up to this many periods ahead are also reported apart.
NEAR = 2


def _periods(count: int) -> str:
    return f"{count} period{'s' * (count != 1)}"


def forecast_for(forecast: Forecast, series: SeriesForecast, place: int) -> str:
    """That of one period, beside its value where that is known."""
    new, seen = series.new, series.observed[place]
    value = interval(new.median[place], new.q025[place], new.q975[place])
    known = "" if math.isnan(seen) else f", and the value in the data is {shown(seen, 7)}"
    whose = f" of {series.name}" * (len(forecast.posterior.fit.series) > 1)
    return f"The forecast{whose} for {series.time[place]} is {value}{known}."


def outlook(forecast: Forecast) -> Iterator[str]:
    """Each series' last held-out value and last forecast before its limit, and where that is."""
    for series, fitted in zip(forecast.series, forecast.posterior.fit.series, strict=False):
        last, held = series.last_informative, fitted.held_out.time if fitted.held_out else ()
        ahead = range(series.last_fitted + 1, last + 1)
        known = [place for place in ahead if series.time[place] in held]
        for place in sorted({*known[-1:], *ahead[-1:]}):
            yield forecast_for(forecast, series, place)
        if series.withheld:
            subject = f"the forecast of {series.name}"
            yield from reproduction.withheld_sentences({subject: series.withheld})
        elif series.limit is not None:
            yield (
                f"From {series.time[last + 1]} on, the band of {series.name} is too wide to say "
                "anything, so no forecast is quoted."
            )


def sentences(forecast: Forecast) -> Iterator[str]:
    """None at all from a posterior that is not a result."""
    if not forecast.posterior.trusted:
        return
    yield from outlook(forecast)
    yield from surveys.sentences(forecast)
    yield from projection.beside_the_forecast(forecast)
    yield from reproduction.sentences(forecast)
    yield from projection.sentences(forecast)


def warnings(forecast: Forecast) -> Iterator[str]:
    """What the bands leave out."""
    for series in forecast.series:
        if series.failed:
            yield f"{series.failed} of {forecast.draws} draws fail and are left out of the bands."
        if any(map(math.isnan, series.fitted)):
            yield "The least-squares fit cannot be solved to the end of the forecast."
    yield from projection.warnings(forecast)


def _ranking(scores: Mapping[str, Score]) -> str:
    """Which baselines beat the model, with every score; of the logarithms where there are any."""
    logs = not math.isnan(scores[MODEL].log_wis)
    means = {name: score.log_wis if logs else score.wis for name, score in scores.items()}
    winners = [name for name, mean in means.items() if mean < means[MODEL]]
    lead = "the model forecasts better than every baseline"
    if winners:
        verb = "baselines forecast" if len(winners) > 1 else "baseline forecasts"
        lead = f"the {listed(winners)} {verb} better than the model"
    each = ", ".join(f"{name} {number(mean)}" for name, mean in means.items())
    return f"{lead} (mean weighted interval score{' of the logarithms' * logs}: {each})"


def backtest_sentences(backtest: Backtest) -> Iterator[str]:
    """The model against the baselines, over the whole horizon and nearby."""
    scores, farthest = backtest.scores, backtest.farthest
    if not backtest.forecasts:
        yield "No backtest could be scored."
        return
    yield (
        f"Over {len(backtest.forecasts) // len(scores)} forecasts"
        f"{' of the rises' * backtest.rises} up to {_periods(farthest)} ahead, {_ranking(scores)}; "
        f"the model's 95% intervals held {scores[MODEL].within_95:.0%} of the outcomes."
    )
    if farthest > NEAR and not math.isnan((near := backtest.scores_between(1, NEAR))[MODEL].wis):
        yield f"Up to {_periods(NEAR)} ahead, {_ranking(near)}."
    if farthest < backtest.horizon:
        yield f"The series is too short to test all {backtest.horizon} periods of the horizon."


def backtest_warnings(backtest: Backtest) -> Iterator[str]:
    """The origins that gave no forecast."""
    return (f"Not scored, for any method: {reason}" for reason in backtest.unscored)
