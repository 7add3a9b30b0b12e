"""The series of a cavity's resonances, as far as it has been found."""

import math
from dataclasses import dataclass, field

import numpy as np

from benchctl.analysis.cavity.spacing import Spacing, local_spacing
from benchctl.analysis.waveguide import Guide


@dataclass
class Series:
    """Modes are counted from any one. Two resonances foretell the rest."""

    guide: Guide
    found_hz: dict[int, float] = field(default_factory=dict)

    def frequency_hz(self, mode: float) -> float:
        near, next_nearest = sorted(self.found_hz, key=lambda each: abs(each - mode))[:2]
        axial, other = (self._axial_hz(self.found_hz[each]) for each in (near, next_nearest))
        ahead = axial + (mode - near) * (other - axial) / (next_nearest - near)
        return math.hypot(ahead, self.guide.cutoff_hz)

    def modes_in(self, band_hz: tuple[float, float]) -> range:
        first, last = min(self.found_hz), max(self.found_hz)
        start, end = (self._axial_hz(self.found_hz[each]) for each in (first, last))
        low, high = (
            (self._axial_hz(hz) - start) * (last - first) / (end - start) for hz in band_hz
        )
        return range(first + math.ceil(low), first + math.floor(high) + 1)

    def spacing(self, mode: int) -> Spacing | None:
        if len(self.found_hz) < 2:
            return None
        modes, found_hz = np.array(list(self.found_hz.items()), float).T
        return local_spacing(found_hz, modes, self.guide.cutoff_hz, self.found_hz[mode])

    def _axial_hz(self, frequency_hz: float) -> float:
        return math.sqrt(frequency_hz**2 - self.guide.cutoff_hz**2)


def spread(modes: range, count: int) -> list[int]:
    """`count` of them, evenly; all of them for a count of 0."""
    if not 0 < count < len(modes):
        return list(modes)
    if count == 1:
        return [modes[len(modes) // 2]]
    return [modes[round(n * (len(modes) - 1) / (count - 1))] for n in range(count)]
