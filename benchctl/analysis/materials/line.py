"""The line that holds a sample, and the forward model of a slab that fills it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchctl.analysis.common import SPEED_OF_LIGHT_M_S, Complexes, DataError, Floats

_MU_0_H_M = 1.25663706127e-6
COPPER_S_M = 5.8e7


@dataclass(frozen=True)
class Coax:
    inner_radius_m: float
    outer_radius_m: float

    @property
    def second_mode_hz(self) -> float:
        """Where TE11 starts to travel in the empty line, to within 3 %."""
        return SPEED_OF_LIGHT_M_S / (math.pi * (self.inner_radius_m + self.outer_radius_m))

    def wall_factor(self, frequency_hz: Floats, conductivity_s_m: float) -> Complexes:
        """The series impedance over that of perfect conductors: the walls act as a lossy μ.

        To first order this is a loss of Rs·√ε′·(1/a + 1/b)/(2·η₀·ln(b/a)) Np/m.
        """
        a, b = self.inner_radius_m, self.outer_radius_m
        depth_m = skin_depth_m(frequency_hz, conductivity_s_m)
        return np.asarray(1 + (1 - 1j) * depth_m * (1 / a + 1 / b) / (2 * math.log(b / a)))

    def gap_fraction(self, inner_gap_m: float, outer_gap_m: float) -> float:
        """The share of the empty line's voltage that falls across two radial air gaps."""
        a, b = self.inner_radius_m, self.outer_radius_m
        if inner_gap_m + outer_gap_m > (b - a) / 4:
            raise DataError("the air gaps take over a quarter of the line; check their units")
        return (math.log1p(inner_gap_m / a) - math.log1p(-outer_gap_m / b)) / math.log(b / a)


LINES = {
    "14mm": Coax(3.102e-3, 7.144e-3),
    "7mm": Coax(1.520e-3, 3.500e-3),
    "3.5mm": Coax(0.760e-3, 1.750e-3),
}


def skin_depth_m(frequency_hz: Floats, conductivity_s_m: float) -> Floats:
    return 1 / np.sqrt(np.pi * frequency_hz * _MU_0_H_M * conductivity_s_m)


def wavenumber(frequency_hz: Any) -> Floats:
    return np.asarray(2 * np.pi * frequency_hz / SPEED_OF_LIGHT_M_S)


def propagation(frequency_hz: Floats, cutoff_hz: float, eps_mu: Any = 1.0) -> Complexes:
    """γ of the TEM mode (no cutoff), or of TE10."""
    squared = wavenumber(frequency_hz) ** 2 * eps_mu - wavenumber(cutoff_hz) ** 2
    return np.asarray(1j * np.sqrt(squared + 0j))


def as_if_lossless(eps: Any, mu: Any, walls: Any) -> tuple[Any, Any]:
    """The ε and μ that scatter in a perfect coaxial line as these do with a `wall_factor`."""
    return eps * np.sqrt(walls), (mu + walls - 1) / np.sqrt(walls)


def slab(
    frequency_hz: Floats, eps: Any, mu: Any, thickness_m: float, cutoff_hz: float = 0.0
) -> tuple[Complexes, Complexes]:
    """S11 and S21 at the faces: Γ(1 − z²)/(1 − Γ²z²) and z(1 − Γ²)/(1 − Γ²z²)."""
    empty = propagation(frequency_hz, cutoff_hz)
    filled = propagation(frequency_hz, cutoff_hz, eps * mu)
    face = (mu * empty - filled) / (mu * empty + filled)
    z = np.exp(-filled * thickness_m)
    bounces = 1 - (face * z) ** 2
    return face * (1 - z**2) / bounces, z * (1 - face**2) / bounces
