"""Numbers and lists as the results' sentences show them."""

from collections.abc import Mapping, Sequence


def number(value: float) -> str:
    """Three significant digits, written out up to a billion."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e9 else f"{value:.3g}"


def interval(summary: Mapping[str, float]) -> str:
    """A median with its 95% interval."""
    median, low, high = (number(summary[key]) for key in ("median", "q025", "q975"))
    return f"{median} (95% interval {low} to {high})"


def listed(names: Sequence[str]) -> str:
    """ "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def probability(p: float) -> str:
    """A p-value."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def chance(share: float) -> str:
    """A share of draws, which never proves 0 or 1."""
    return "below 0.01" if share < 0.01 else "above 0.99" if share > 0.99 else f"{share:.2f}"
