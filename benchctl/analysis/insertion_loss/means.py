"""Several sets into one loss."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchctl.analysis.budget import coverage_factor
from benchctl.analysis.common import Floats
from benchctl.analysis.insertion_loss.fit import PROBABLE_ERROR, SetResult


@dataclass(frozen=True)
class Estimate:
    """A loss with the standard uncertainty of its random effects."""

    loss_db: float
    u_db: float
    dof: int

    @property
    def half_width_db(self) -> float:
        return coverage_factor(self.dof) * self.u_db

    @property
    def interval_95_db(self) -> tuple[float, float]:
        return self.loss_db - self.half_width_db, self.loss_db + self.half_width_db


@dataclass(frozen=True)
class GrandMean:
    """The 1966 figures. The plain probable error is NaN for one set."""

    loss_db: float
    pe_db: float
    plain_loss_db: float
    plain_pe_db: float


def plain_mean(losses_db: Floats) -> Estimate:
    """The scatter of the sets holds every random effect, flange shifts and wandering drift too."""
    count = len(losses_db)
    u_db = float(losses_db.std(ddof=1)) / math.sqrt(count) if count > 1 else math.nan
    return Estimate(float(losses_db.mean()), u_db, count - 1)


def headline(sets: Sequence[SetResult]) -> Estimate:
    if len(sets) == 1:
        fit = sets[0].headline
        return Estimate(fit.loss_db, fit.u_db, fit.dof)
    return plain_mean(np.array([each.headline.loss_db for each in sets]))


def grand_mean(losses_db: Floats, pe_db: Floats) -> GrandMean:
    # A set with no scatter at all would weigh infinitely; the floor lets such sets share equally.
    weights = 1 / np.maximum(pe_db, 1e-12) ** 2
    plain = plain_mean(losses_db)
    return GrandMean(
        loss_db=float(np.average(losses_db, weights=weights)),
        pe_db=float(weights.sum() ** -0.5),
        plain_loss_db=plain.loss_db,
        plain_pe_db=PROBABLE_ERROR * plain.u_db,
    )
