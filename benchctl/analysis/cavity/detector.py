"""A crystal detector's law, measured against the power monitor."""

import math
from dataclasses import dataclass

import numpy as np

from benchctl.analysis.common import DataError, Floats


@dataclass(frozen=True)
class DetectorLaw:
    """Relative power in dB is `exponent`·10·log V + `bend_db_v`·V. The default is square law."""

    exponent: float = 1.0
    bend_db_v: float = 0.0
    u_half_power_db: float = 0.0
    """The uncertainty of a 3 dB fall from the working level."""
    dof: float = math.inf
    top_v: float | None = None
    """The highest level that it was measured at."""

    def covers(self, volts: float) -> bool:
        return not self.top_v or volts < 2 * self.top_v

    def power_db(self, volts: Floats) -> Floats:
        if np.min(volts) <= 0:
            raise DataError("the detector read no signal; check its cable and its polarity")
        return np.asarray(self.exponent * 10 * np.log10(volts) + self.bend_db_v * volts)


def fit_law(volts: Floats, monitor_dbm: Floats, level_v: float) -> DetectorLaw:
    if len(volts) < 5 or volts.min() <= 0 or volts.max() < 3 * volts.min():
        raise DataError(
            "the detector did not follow the level attenuator; check its cable and its polarity"
        )
    design = np.column_stack([10 * np.log10(volts), volts, np.ones_like(volts)])
    solver = np.linalg.pinv(design)
    values = solver @ monitor_dbm
    dof = len(volts) - 3
    scatter_db = math.sqrt(np.sum((design @ values - monitor_dbm) ** 2) / dof)
    if not 0.4 < values[0] < 1.6:
        raise DataError(
            "the detector and the power monitor do not change together; check that the monitor "
            "comes after the level attenuator, and that neither is overloaded"
        )
    halving = np.array([10 * math.log10(2), level_v / 2, 0.0])
    u_db = scatter_db * float(np.linalg.norm(halving @ solver))
    return DetectorLaw(float(values[0]), float(values[1]), u_db, dof, float(volts.max()))
