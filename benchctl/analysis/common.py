"""What every analysis shares: array types, warnings and refusals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Flags = NDArray[np.bool_]

SPEED_OF_LIGHT_M_S = 299_792_458.0
DB_PER_NEPER = 8.685889638065037


class DataError(ValueError):
    """The data cannot give an honest number. The message says why, in the user's terms."""


@dataclass(frozen=True)
class Finding:
    """A warning that travels with a result. Scripts match on `code`, so codes never change."""

    code: str
    message: str
