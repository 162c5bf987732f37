"""What a study settles of a series, although a mere reading leaves it open."""

from dataclasses import replace

from calib.datasets.cumulative import LOOK_LIKE_TOTALS
from calib.datasets.series import Series


def without_warning(series: Series, words: str) -> Series:
    """The series without those of the reader's warnings that have these words."""
    kept = [k for k, text in enumerate(series.warnings) if words not in text]
    return replace(
        series,
        warnings=tuple(series.warnings[k] for k in kept),
        flagged=tuple((kept.index(k), label) for k, label in series.flagged if k in kept),
    )


def as_totals(series: Series) -> Series:
    """For a study that fits running totals: the series without the advice to difference them."""
    return replace(without_warning(series, LOOK_LIKE_TOTALS), may_be_cumulative=False)
