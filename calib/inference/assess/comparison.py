"""Information criteria."""

import math
from collections.abc import Sequence


def criteria(log_likelihood: float, quantities: int, size: int) -> dict[str, float]:
    """AICc and BIC, counting noise parameters too. AICc is infinite with too few observations."""
    spare = size - quantities - 1
    small_sample = 2 * quantities * (quantities + 1) / spare if spare > 0 else math.inf
    return {
        "aicc": 2 * quantities - 2 * log_likelihood + small_sample,
        "bic": quantities * math.log(size) - 2 * log_likelihood,
    }


def akaike_weights(aicc: Sequence[float]) -> list[float]:
    """Each model's share of the support."""
    support = [math.exp((min(aicc) - value) / 2) for value in aicc]
    return [each / sum(support) for each in support]
