"""How long a low-loss sample must be: Cronson and Mitchell's equations 16 and 17."""

import math
from dataclasses import dataclass

import numpy as np

from benchctl.analysis.common import DataError, Floats
from benchctl.analysis.waveguide import INCH_M

REPORT_SNR_DB = {1e9: 62.0, 3e9: 59.0, 5e9: 54.0, 8e9: 48.0, 10e9: 37.0}
"""The incident wave's signal-to-noise ratio in one scan: their Table 3."""
MARGIN = 10


@dataclass(frozen=True)
class Plan:
    length_m: float
    classic_length_m: float
    """With the report's simplification that the echo is as strong as the incident wave."""
    limiting_hz: float
    frequency_hz: Floats
    loss_db: Floats
    sigma_db: Floats


def plan_length(
    eps: float, tan_delta: float, band_hz: tuple[float, float] = (1e9, 10e9), averages: int = 1
) -> Plan:
    """The shortest sample whose two-crossing loss is ten standard deviations across the band."""
    known_hz = list(REPORT_SNR_DB)
    if band_hz[0] < 0.1e9 or band_hz[1] > known_hz[-1]:
        raise DataError("the source's strength is known only from 0.1 to 10 GHz; narrow the band")
    frequency_hz = np.union1d(np.linspace(*band_hz, 46), np.clip(known_hz, *band_hz))
    snr_db = np.interp(frequency_hz, known_hz, list(REPORT_SNR_DB.values()))
    snr = 10 ** (snr_db / 20) * math.sqrt(averages)
    db_per_m = 4.62 * frequency_hz / 1e9 * math.sqrt(eps) * tan_delta / INCH_M

    def sigma_db(length_m: float) -> Floats:
        return np.asarray(8.7 / snr * np.sqrt(1 + 10 ** (db_per_m * length_m / 10)))

    # A longer sample weakens the echo, so the need grows with the length: climb until they meet.
    classic_m = length_m = float(np.max(MARGIN * sigma_db(0) / db_per_m))
    for _ in range(1000):
        needed_m = MARGIN * sigma_db(length_m) / db_per_m
        if needed_m.max() <= length_m * (1 + 1e-12):
            limiting_hz = float(frequency_hz[np.argmax(needed_m)])
            loss_db = db_per_m * length_m
            return Plan(length_m, classic_m, limiting_hz, frequency_hz, loss_db, sigma_db(length_m))
        length_m = float(needed_m.max())
        if length_m * db_per_m.max() > 200:
            break
    raise DataError(
        "no one length serves this band: a sample long enough for its low end leaves no echo at "
        "its top. Narrow the band or use more averages"
    )
