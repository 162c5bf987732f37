"""The three Radau IIA nodes, and polynomials through them in powers of the step's fraction."""

import numpy as np

NODES = ((4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0)

_inverse = np.linalg.inv(np.vander(NODES, increasing=True))
#: [power, node]: from values at the nodes to the quadratic's coefficients.
QUADRATIC = tuple(tuple(map(float, row)) for row in _inverse)
#: [power - 1, node]: from rises above the step's start to the cubic's coefficients.
CUBIC = tuple(tuple(map(float, row)) for row in _inverse / np.array(NODES))
