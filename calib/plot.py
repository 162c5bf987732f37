"""Plots of results, on your own axes and in your own style. Nothing global is changed."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calib.errors import InputError, suggest
from calib.inference.mcmc.records import Posterior
from calib.inference.optimise.records import Fit
from calib.inference.predict.records import Forecast
from calib.report.figures.corner import draw_corner, varying
from calib.report.figures.series import draw_forecast, draw_least_squares
from calib.report.style import mark, panels
from calib.results.sentences.status import marks

__all__ = ["corner", "fit"]


def fit(result: Fit | Forecast, ax: Axes | None = None, *, series: str | None = None) -> Axes:
    """A fit's curve against the data, or a forecast with its band.

    `series` names one of several; the default is the first. Returns the Axes.
    """
    if not isinstance(result, Fit | Forecast):
        cause = f"it takes a fit or a forecast, and was given a {type(result).__name__}"
        raise InputError(
            "calib.plot.fit", cause, "For a posterior, plot calib.forecast(posterior)."
        )
    posterior = result.posterior if isinstance(result, Forecast) else None
    fitted = result.posterior.fit if isinstance(result, Forecast) else result
    names = [each.name for each in fitted.series]
    if series is not None and series not in names:
        raise InputError("calib.plot.fit", f"no series is '{series}'", suggest(series, names))
    place = 0 if series is None else names.index(series)
    axes = panels(width=6, height=3.8)[1][0] if ax is None else ax
    if isinstance(result, Forecast):
        draw_forecast(axes, result, place, fitted.series[place].column)
    else:
        draw_least_squares(axes, result, place, fitted.series[place].column)
    axes.legend(frameon=False)
    mark(axes, marks(fitted.synthetic, posterior))
    return axes


def corner(posterior: Posterior, names: Sequence[str] | None = None) -> Figure:
    """The posterior of each pair of `names`. Returns the Figure.

    The default is every sampled quantity but the coefficients of what changes in time.
    """
    if not isinstance(posterior, Posterior):
        cause = f"it takes a posterior, and was given a {type(posterior).__name__}"
        raise InputError("calib.plot.corner", cause, "Pass what calib.sample returned.")
    for name in names or ():
        if name not in posterior.draws:
            raise InputError(
                "calib.plot.corner", f"'{name}' was not sampled", suggest(name, posterior.draws)
            )
    figure = draw_corner(posterior, list(names or varying(posterior)))
    mark(figure, marks(posterior.fit.synthetic, posterior))
    return figure
