"""Rectangular waveguide in its TE10 mode: standard sizes, dispersion and wall loss."""

import math
import re
from dataclasses import dataclass

import numpy as np

from benchctl.analysis.common import DB_PER_NEPER, SPEED_OF_LIGHT_M_S, DataError, Floats

INCH_M = 0.0254
_MU_0_H_M = 4e-7 * math.pi
_UNITS_M = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": INCH_M, '"': INCH_M, "mil": INCH_M / 1000}

# Inside width and height in inches, and the recommended band in GHz.
_STANDARD = {
    "WR430": (4.300, 2.150, 1.70, 2.60),
    "WR340": (3.400, 1.700, 2.20, 3.30),
    "WR284": (2.840, 1.340, 2.60, 3.95),
    "WR229": (2.290, 1.145, 3.30, 4.90),
    "WR187": (1.872, 0.872, 3.95, 5.85),
    "WR159": (1.590, 0.795, 4.90, 7.05),
    "WR137": (1.372, 0.622, 5.85, 8.20),
    "WR112": (1.122, 0.497, 7.05, 10.0),
    "WR90": (0.900, 0.400, 8.20, 12.4),
    "WR75": (0.750, 0.375, 10.0, 15.0),
    "WR62": (0.622, 0.311, 12.4, 18.0),
    "WR51": (0.510, 0.255, 15.0, 22.0),
    "WR42": (0.420, 0.170, 18.0, 26.5),
    "WR34": (0.340, 0.170, 22.0, 33.0),
    "WR28": (0.280, 0.140, 26.5, 40.0),
    "WR22": (0.224, 0.112, 33.0, 50.0),
    "WR19": (0.188, 0.094, 40.0, 60.0),
    "WR15": (0.148, 0.074, 50.0, 75.0),
    "WR12": (0.122, 0.061, 60.0, 90.0),
    "WR10": (0.100, 0.050, 75.0, 110.0),
}


@dataclass(frozen=True)
class Guide:
    """An air-filled guide. `parse_guide(guide.name)` gives the same guide again."""

    name: str
    width_m: float
    height_m: float
    band_hz: tuple[float, float]

    @property
    def cutoff_hz(self) -> float:
        return SPEED_OF_LIGHT_M_S / (2 * self.width_m)

    @property
    def next_mode_hz(self) -> float:
        """Above this, TE20 or TE01 propagates too."""
        return SPEED_OF_LIGHT_M_S / max(self.width_m, 2 * self.height_m)

    def same_size(self, other: "Guide") -> bool:
        return math.isclose(self.width_m, other.width_m, rel_tol=2e-3) and math.isclose(
            self.height_m, other.height_m, rel_tol=2e-3
        )

    def require_propagating(self, frequency_hz: "float | Floats") -> None:
        lowest_hz = float(np.min(frequency_hz))
        if lowest_hz <= self.cutoff_hz:
            raise DataError(
                f"{lowest_hz / 1e9:.6g} GHz is below the cut-off of {self.name}, "
                f"{self.cutoff_hz / 1e9:.4g} GHz; check the guide and the frequency's unit"
            )

    def phase_rad_m(self, frequency_hz: float) -> float:
        """The phase constant β."""
        return 2 * math.pi * math.sqrt(frequency_hz**2 - self.cutoff_hz**2) / SPEED_OF_LIGHT_M_S

    def group_velocity_m_s(self, frequency_hz: float) -> float:
        return SPEED_OF_LIGHT_M_S * math.sqrt(1 - (self.cutoff_hz / frequency_hz) ** 2)

    def wall_loss_db_m(self, frequency_hz: float, conductivity_s_m: float) -> float:
        """Attenuation by smooth, non-magnetic walls. It goes as 1/√conductivity."""
        surface_ohm = math.sqrt(math.pi * frequency_hz * _MU_0_H_M / conductivity_s_m)
        side_walls = 2 * self.height_m / self.width_m * (self.cutoff_hz / frequency_hz) ** 2
        scale_ohm_m = self.height_m * _MU_0_H_M * self.group_velocity_m_s(frequency_hz)
        return DB_PER_NEPER * surface_ohm * (1 + side_walls) / scale_ohm_m


def parse_guide(text: str) -> Guide:
    """A standard name (`WR90`, `wr-90`), or inside width by height (`22.86mmx10.16mm`)."""
    cleaned = re.sub(r"\s", "", text).lower()
    name = re.sub(r"^wr[-_]?", "WR", cleaned)
    if name in _STANDARD:
        width_in, height_in, low_ghz, high_ghz = _STANDARD[name]
        band_hz = round(low_ghz * 1e9, -3), round(high_ghz * 1e9, -3)
        return Guide(name, width_in * INCH_M, height_in * INCH_M, band_hz)
    number, unit = r"([0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+)", f"({'|'.join(_UNITS_M)})"
    match = re.fullmatch(f"{number}{unit}?[x×*]{number}{unit}", cleaned)
    if not match:
        raise DataError(
            f"{text.strip()!r} is not a guide; give its inside width and height, as in "
            f"22.86mmx10.16mm, or one of {', '.join(_STANDARD)}"
        )
    width_m = float(match[1]) * _UNITS_M[match[2] or match[4]]
    height_m = float(match[3]) * _UNITS_M[match[4]]
    if not 1e-6 < height_m < width_m:
        raise DataError(f"{text.strip()!r}: give the broad wall first, and both above zero")
    cutoff_hz = SPEED_OF_LIGHT_M_S / (2 * width_m)
    name = f"{width_m * 1e3:.9g}mmx{height_m * 1e3:.9g}mm"
    return Guide(name, width_m, height_m, (1.25 * cutoff_hz, 1.89 * cutoff_hz))
