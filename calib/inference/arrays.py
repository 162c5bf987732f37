"""The array type that inference passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
