"""Go/no-go: a part's loss at each resonance, held against a limit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchctl.analysis.cavity.irises import wall_loss_shape
from benchctl.analysis.common import DataError
from benchctl.analysis.waveguide import Guide

_BEYOND_ENDS = 0.005
"""A part's outermost resonances may lie this far outside those of the limit piece."""


@dataclass(frozen=True)
class Limit:
    """A loss at mid-band, or a limit piece's at its resonances. Between, it goes as wall loss."""

    guide: Guide
    midband_db: float | None = None
    frequency_hz: Sequence[float] = ()
    loss_db: Sequence[float] = ()

    def at(self, frequency_hz: float) -> float | None:
        """None where the limit piece was not measured."""
        shape = wall_loss_shape(self.guide, frequency_hz)
        if self.midband_db:
            return self.midband_db * shape
        low_hz, high_hz = self.frequency_hz[0], self.frequency_hz[-1]
        if not low_hz * (1 - _BEYOND_ENDS) <= frequency_hz <= high_hz * (1 + _BEYOND_ENDS):
            return None
        return shape * float(np.interp(frequency_hz, self.frequency_hz, self._as_midband_db()))

    @property
    def typical_db(self) -> float:
        return self.midband_db or float(np.median(self._as_midband_db()))

    def _as_midband_db(self) -> list[float]:
        pairs = zip(self.frequency_hz, self.loss_db, strict=True)
        return [loss_db / wall_loss_shape(self.guide, hz) for hz, loss_db in pairs]


@dataclass(frozen=True)
class Worst:
    """The resonance that comes nearest the limit, or goes furthest over it."""

    frequency_hz: float
    loss_db: float
    expanded_db: float
    limit_db: float

    @property
    def share(self) -> float:
        return self.loss_db / self.limit_db

    @property
    def marginal(self) -> bool:
        return abs(self.loss_db - self.limit_db) < self.expanded_db


def worst(limit: Limit, losses: Sequence[tuple[float, float, float]]) -> Worst:
    """`losses` are frequency, loss and expanded uncertainty."""
    judged = [Worst(*each, limit_db) for each in losses if (limit_db := limit.at(each[0]))]
    if not judged:
        raise DataError("none of its resonances lies within the limit piece's band")
    return max(judged, key=lambda each: each.share)
