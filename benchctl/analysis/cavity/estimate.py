"""One resonance's loss by each method, the budgets, and the best estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from benchctl.analysis.budget import Budget, Term, combine, rectangular
from benchctl.analysis.cavity import equations
from benchctl.analysis.cavity.peaks import Peak
from benchctl.analysis.cavity.spacing import Spacing
from benchctl.analysis.common import DB_PER_NEPER, DataError

BEST_VSWR = 1.04
LINEARITY_DB = 0.02
_DISAGREEMENT_SIGMAS = 3.0
_LEAST_LOSS_DB = 1e-7
# Reflection × round-trip delay of what lies beyond an iris: 0.2 at 1 ns, or 15 cm away.
_ECHO_S = 0.2e-9


@dataclass(frozen=True)
class Effect(Term):
    """A term that either `scatters` from one resonance to the next, or changes smoothly."""

    scatters: bool = False


@dataclass(frozen=True)
class Measured:
    """A value, with its uncertainties in the same unit."""

    value: float
    effects: tuple[Effect, ...] = ()

    @property
    def u(self) -> float:
        return math.hypot(*(effect.u for effect in self.effects))


@dataclass(frozen=True)
class Accuracy:
    """A limit of error: the greater of two. The default is the HP 382A's."""

    percent: float = 2.0
    floor_db: float = 0.1

    def effect(self, what: str, reading_db: float) -> Effect:
        limit_db = max(self.floor_db, self.percent / 100 * abs(reading_db))
        basis = f"±{self.percent:g} % of the reading or {self.floor_db:g} dB"
        return Effect(f"{what} reading", rectangular(limit_db), basis)


def linearity_effect(limit_db: float = LINEARITY_DB) -> Effect:
    """At half power, a relative error in power is the same relative error in width."""
    basis = f"±{limit_db:g} dB over the 3 dB to half power"
    return Effect("linearity", 2 * rectangular(limit_db) / DB_PER_NEPER, basis)


def fitted_height(peak: Peak, effects: tuple[Effect, ...]) -> Measured:
    """The cavity's loss at the top of a peak. `effects` are those of the level's scale."""
    fit = Effect("height fit", peak.u_loss_db, "residuals", peak.dof, scatters=True)
    return Measured(peak.loss_db, (*effects, fit))


def iris_mismatch(vswr: float) -> Effect:
    # Two reflections, each anywhere in its disc, meet the iris: in full when it is calibrated,
    # and by half in the cavity.
    u_db = DB_PER_NEPER * (vswr - 1) / (vswr + 1) * math.sqrt((1 + 0.5**2) / 2)
    return Effect("iris mismatch", u_db, f"source and load within VSWR {vswr:g}", scatters=True)


@dataclass(frozen=True)
class Observation:
    """What is known of one resonance."""

    frequency_hz: float
    cavity_db: Measured
    iris_db: Measured | None = None
    peak: Peak | None = None
    """Only where the source resolved it."""
    spacing: Spacing | None = None
    width_effects: tuple[Effect, ...] = ()
    """Relative uncertainties of the width, beyond the fit's."""


@dataclass(frozen=True)
class Estimate:
    loss_db: float
    effects: tuple[Effect, ...]
    """Signed, so that what the two methods share adds up as it should."""

    @property
    def budget(self) -> Budget:
        return combine([replace(effect, u=abs(effect.u)) for effect in self.effects])

    @property
    def u_db(self) -> float:
        return math.hypot(*(effect.u for effect in self.effects))

    @property
    def scatter_db(self) -> float:
        return math.hypot(*(effect.u for effect in self.effects if effect.scatters))


@dataclass(frozen=True)
class Point:
    seen: Observation
    iris_db: float | None
    """The calibration's, or else the one that the line width implies."""
    substitution: Estimate | None
    linewidth: Estimate | None
    best: Estimate | None
    disagree: bool


def estimate(seen: Observation, vswr: float = BEST_VSWR) -> Point:
    """`vswr` is the most that the source and the load may have."""
    where = f"at {seen.frequency_hz / 1e9:.6g} GHz"
    equations.require_passive(f"the cavity {where}", seen.cavity_db.value)
    reflection = (vswr - 1) / (vswr + 1)
    basis = f"source and load within VSWR {vswr:g}"
    cavity = _with(
        seen.cavity_db,
        Effect("cavity mismatch", DB_PER_NEPER * reflection**2, basis, scatters=True),
    )
    substitution = linewidth = iris_db = None
    if seen.peak and seen.spacing:
        fraction = seen.peak.width_hz / seen.spacing.hz
        iris_db = equations.linewidth_iris_db(fraction, cavity.value)
        pulling = equations.transmission(iris_db) ** 2 * _ECHO_S * seen.spacing.hz / math.sqrt(2)
        relative = (
            Effect("width fit", seen.peak.u_width, "residuals", seen.peak.dof, scatters=True),
            Effect("spacing", seen.spacing.u, seen.spacing.basis, scatters=True),
            Effect("pulling", pulling, "a reflection of 0.2 beyond an iris", scatters=True),
            *seen.width_effects,
        )
        width = Measured(fraction, tuple(replace(each, u=each.u * fraction) for each in relative))
        linewidth = _propagate(equations.linewidth_loss_db, width, cavity)
    if seen.iris_db:
        iris_db = seen.iris_db.value
        equations.require_passive(f"the iris {where}", iris_db)
        iris = _with(seen.iris_db, iris_mismatch(vswr))
        substitution = _propagate(equations.substitution_loss_db, iris, cavity)
    if any(each and each.loss_db < _LEAST_LOSS_DB for each in (substitution, linewidth)):
        raise DataError(
            f"the readings {where} leave the guide no loss at all; check the iris's loss, and "
            "the reference level taken without the cavity"
        )
    if not (substitution and linewidth):
        return Point(seen, iris_db, substitution, linewidth, substitution or linewidth, False)
    gap = _blend(substitution, 1, linewidth, -1)
    # The weight of least variance, kept between the two results.
    overlap = (substitution.u_db**2 - linewidth.u_db**2 - gap.u_db**2) / 2
    weight = min(1.0, max(0.0, -overlap / gap.u_db**2)) if gap.u_db else 0.0
    best = _blend(substitution, weight, linewidth, 1 - weight)
    disagree = abs(gap.loss_db) > _DISAGREEMENT_SIGMAS * gap.u_db
    return Point(seen, iris_db, substitution, linewidth, best, disagree)


def _with(measured: Measured, effect: Effect) -> Measured:
    return Measured(measured.value, (*measured.effects, effect))


def _propagate(loss_db: Callable[[float, float], float], a: Measured, b: Measured) -> Estimate:
    loss = loss_db(a.value, b.value)
    step = 1e-6
    by_a = (loss_db(a.value * (1 + step), b.value) - loss) / (a.value * step)
    by_b = (loss_db(a.value, b.value * (1 + step)) - loss) / (b.value * step)
    effects = [replace(each, u=each.u * by_a) for each in a.effects]
    effects += [replace(each, u=each.u * by_b) for each in b.effects]
    return Estimate(loss, tuple(effect for effect in effects if effect.u))


def _blend(a: Estimate, share_a: float, b: Estimate, share_b: float) -> Estimate:
    """Effects of the same name are one and the same error."""
    effects: dict[str, Effect] = {}
    for source, share in ((a, share_a), (b, share_b)):
        for effect in source.effects:
            before = effects[effect.name].u if effect.name in effects else 0.0
            effects[effect.name] = replace(effect, u=before + share * effect.u)
    loss_db = share_a * a.loss_db + share_b * b.loss_db
    return Estimate(loss_db, tuple(effect for effect in effects.values() if effect.u))
