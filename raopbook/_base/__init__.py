"""What every other part builds on: array types, argument checks, labels, tables and files."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Marks = NDArray[np.bool_]
