"""Range, speed and height from the Doppler curve of a satellite's pass.

After "How Doppler Shift Records Provide Satellite Range and Height Data", Hewlett-Packard
Journal. For a straight pass at speed v, nearest at range r0 and time t0, with x = t - t0:

    f = f0 - v² x / (λ √(r0² + v² x²)) = f0 - S x / √(1 + (x/τ)²)

The fit is made in the steepest slope S = v²/(λ r0) and the width τ = r0/v, which a record
determines almost independently.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import least_squares

from benchctl.analysis.common import SPEED_OF_LIGHT_M_S, DataError, Flags, Floats

EARTH_RADIUS_M = 6_371_000.0
EARTH_GM_M3_S2 = 3.986004418e14
MIN_POINTS = 8
STRAY_SIGMAS = 5.0
_MAX_RELATIVE_U = 0.3
_NO_CLOSEST_APPROACH = (
    "the record does not include the closest approach, or too little of the curve on each side "
    "of it to give a range; log from before the steepest fall in frequency until after it"
)


def received_hz(
    time_s: Floats, carrier_hz: float, closest_approach_s: float, speed_m_s: float, range_m: float
) -> Floats:
    """The forward model."""
    along_m = speed_m_s * (time_s - closest_approach_s)
    return carrier_hz * (1 - speed_m_s * along_m / np.hypot(range_m, along_m) / SPEED_OF_LIGHT_M_S)


@dataclass(frozen=True)
class PassFit:
    """Uncertainties cover the scatter, with its correlation in time, but not the model."""

    centre_hz: float
    u_centre_hz: float
    closest_approach_s: float
    u_closest_approach_s: float
    slope_hz_s: float
    """The steepest fall, as a positive number."""
    u_slope_hz_s: float
    speed_m_s: float
    u_speed_m_s: float
    range_m: float
    u_range_m: float
    wavelength_m: float
    residuals_hz: Floats
    kept: Flags
    """False for stray points."""
    includes_closest_approach: bool

    @property
    def width_s(self) -> float:
        return self.range_m / self.speed_m_s

    @property
    def scatter_hz(self) -> float:
        return float(np.std(self.residuals_hz[self.kept], ddof=4))


def falls(frequency_hz: Floats) -> bool:
    """Whether a record in order of time goes down, as every pass does."""
    early, _, late = np.array_split(frequency_hz, 3)
    return bool(np.median(early) > np.median(late))


def fit_pass(time_s: Floats, frequency_hz: Floats, carrier_hz: float | None = None) -> PassFit:
    """Fit a record in order of time. With `carrier_hz`, it may be of offsets or a beat note."""
    if len(np.unique(time_s)) < MIN_POINTS:
        raise DataError(f"a pass needs readings at {MIN_POINTS} or more different times")
    middle_hz, span_s = float(np.median(frequency_hz)), float(np.ptp(time_s))
    swing_hz = float(np.ptp(np.percentile(frequency_hz, [20, 80])))
    if not (swing_hz and falls(frequency_hz)):
        raise DataError(
            "the frequency does not fall, so the record does not include a closest approach"
        )
    x, y = (time_s - time_s[0]) / span_s, (frequency_hz - middle_hz) / swing_hz
    best, kept = _fit_robustly(x, y)
    residuals = y - _curve(best, x)
    covariance = _covariance(_jacobian(best, x[kept]), residuals[kept])

    def u(*weights: float) -> float:
        return math.sqrt(max(0.0, np.array(weights) @ covariance @ weights))

    if not u(0, 0, 1, 2) < _MAX_RELATIVE_U or not abs(best[1] - 0.5) < 5 or best[3] > 2:
        raise DataError(_NO_CLOSEST_APPROACH)
    centre_hz = middle_hz + best[0] * swing_hz
    slope_hz_s, width_s = math.exp(best[2]) * swing_hz / span_s, math.exp(best[3]) * span_s
    wavelength_m = SPEED_OF_LIGHT_M_S / (carrier_hz or centre_hz)
    speed_m_s = wavelength_m * slope_hz_s * width_s
    # In a record that stops there, the orbit's curvature pulls the fitted centre inside it.
    margin = 2 * u(0, 1, 0, 0) + 0.1 * math.exp(best[3])
    is_inside = x[kept][1] + margin < best[1] < x[kept][-2] - margin
    is_in_gap = np.abs(x[kept] - best[1]).min() > math.exp(best[3])
    return PassFit(
        centre_hz=centre_hz,
        u_centre_hz=u(1, 0, 0, 0) * swing_hz,
        closest_approach_s=float(time_s[0] + best[1] * span_s),
        u_closest_approach_s=u(0, 1, 0, 0) * span_s,
        slope_hz_s=slope_hz_s,
        u_slope_hz_s=u(0, 0, 1, 0) * slope_hz_s,
        speed_m_s=speed_m_s,
        u_speed_m_s=u(0, 0, 1, 1) * speed_m_s,
        range_m=speed_m_s * width_s,
        u_range_m=u(0, 0, 1, 2) * speed_m_s * width_s,
        wavelength_m=wavelength_m,
        residuals_hz=residuals * swing_hz,
        kept=kept,
        includes_closest_approach=bool(is_inside and not is_in_gap),
    )


def _curve(p: Floats, x: Floats) -> Floats:
    """`p` is the centre, the time of closest approach, log S and log τ."""
    curve: Floats = p[0] - np.exp(p[2]) * (x - p[1]) / np.hypot(1, (x - p[1]) / np.exp(p[3]))
    return curve


def _jacobian(p: Floats, x: Floats) -> Floats:
    shift, flatness = _curve(p, x) - p[0], 1 / (1 + ((x - p[1]) / np.exp(p[3])) ** 2)
    return np.column_stack(
        [np.ones_like(x), np.exp(p[2]) * flatness**1.5, shift, shift * (1 - flatness)]
    )


def _first_guess(x: Floats, y: Floats) -> Floats:
    """The best of a grid of centres and widths, on medians that no stray point can move."""
    groups = np.array_split(np.arange(len(x)), min(60, len(x)))
    x, y = (np.array([np.median(each[group]) for group in groups]) for each in (x, y))
    centre, width = (
        each.reshape(-1, 1)
        for each in np.meshgrid(np.linspace(-1, 2, 121), np.geomspace(0.005, 5, 31))
    )
    shape = -(x - centre) / np.hypot(1, (x - centre) / width)
    # Theil's line, through pairs of points half the record apart.
    half = len(x) // 2
    slope = np.median(
        (y[-half:] - y[:half]) / np.minimum(shape[:, -half:] - shape[:, :half], -1e-12), axis=1
    ).clip(1e-3, 1e4)
    rest = y - slope[:, None] * shape
    level = np.median(rest, axis=1)
    best = np.argmin(np.quantile(np.abs(rest - level[:, None]), 0.7, axis=1))
    return np.array([level[best], centre[best, 0], np.log(slope[best]), np.log(width[best, 0])])


def _fit_robustly(x: Floats, y: Floats) -> tuple[Floats, Flags]:
    """Find the curve with a loss that ignores strays, then fit the rest by least squares."""

    def solve(
        start: Floats, rows: Flags, loss: Literal["cauchy", "linear"], scale: float
    ) -> Floats:
        def residuals(p: Floats) -> Floats:
            return _curve(p, x[rows]) - y[rows]

        def jacobian(p: Floats) -> Floats:
            return _jacobian(p, x[rows])

        found = least_squares(
            residuals,
            start,
            jacobian,
            bounds=([-np.inf, -10, -20, -10], [np.inf, 10, 20, 5]),
            loss=loss,
            f_scale=scale,
            x_scale="jac",
            gtol=1e-14,
            max_nfev=200,
        )
        return np.asarray(found.x)

    def sigma(p: Floats) -> float:
        # Four parameters can put four residuals at zero, which must not shrink the estimate.
        sizes = np.sort(np.abs(y - _curve(p, x)))[4:]
        return max(1.4826 * float(np.median(sizes)), 1e-7)

    best, kept = _first_guess(x, y), np.ones(len(x), bool)
    for _ in range(3):
        best = solve(best, kept, "cauchy", 2.4 * sigma(best))
    # A run of readings that all depart a little is the model's fault, and stays in the fit.
    limit = max(STRAY_SIGMAS * sigma(best), 1e-3)
    kept = np.abs(y - _curve(best, x)) <= limit
    return solve(best, kept, "linear", 1.0), kept


def _covariance(jacobian: Floats, residuals: Floats) -> Floats:
    _, singular, axes = np.linalg.svd(jacobian, full_matrices=False)
    length = _correlation_length(residuals)
    # Each parameter absorbs one correlation length's worth of the noise.
    dof = max(len(residuals) - 4 * length, len(residuals) / 4)
    variance = residuals @ residuals / dof * length
    covariance: Floats = variance * (axes.T / np.maximum(singular, 1e-100) ** 2) @ axes
    return covariance


def _correlation_length(residuals: Floats) -> float:
    """How many readings are worth one independent reading (Geyer's initial positive sequence)."""
    count = len(residuals)
    products = np.fft.irfft(np.abs(np.fft.rfft(residuals, 2 * count)) ** 2)[: count // 2 * 2]
    if products[0] <= 0:
        return 1.0
    pairs = (products[::2] + products[1::2]) / products[0]
    summed = 2 * float(pairs[np.cumprod(pairs > 0) > 0].sum()) - 1
    # That sum stops too soon in a short record, where the first lag is the better guide. A fit of
    # four smooth terms lowers it by a known amount.
    first = products[1] / products[0]
    first = min(first + (4 + 6 * first) / count, 1 - 8 / count)
    return max(1.0, summed, (1 + first) / (1 - first))


@dataclass(frozen=True)
class HandMethods:
    """The article's constructions. What the record is too short for is NaN."""

    slope_hz_s: float = math.nan
    whole_curve_speed_m_s: float = math.nan
    whole_curve_range_m: float = math.nan
    tangent_speed_m_s: float = math.nan
    tangent_range_m: float = math.nan
    tangents: tuple[tuple[float, float, float], ...] = ()
    """The time, frequency and falling slope of each tangent drawn."""


def shift_from_tangents_hz(between_hz: float, steepest_hz_s: float, slope_hz_s: float) -> float:
    """The whole shift, from two points of equal slope that are `between_hz` apart."""
    eta = steepest_hz_s / slope_hz_s
    return between_hz * math.cbrt(eta) / math.sqrt(math.cbrt(eta) ** 2 - 1)


def hand_methods(time_s: Floats, frequency_hz: Floats, fit: PassFit) -> HandMethods:
    """Draw a smooth curve through the readings, and lay the article's tangents on it."""
    if not fit.includes_closest_approach:
        return HandMethods()
    # The fit lends only the scale of the drawing, in which any S-curve is a low polynomial.
    angle = np.arctan((time_s[fit.kept] - fit.closest_approach_s) / fit.width_s)
    curve = Polynomial.fit(
        angle, frequency_hz[fit.kept] - fit.centre_hz, 5 if len(angle) > 11 else 3
    )
    grid = np.linspace(angle[0], angle[-1], 4001)
    at_s, at_hz = fit.closest_approach_s + fit.width_s * np.tan(grid), fit.centre_hz + curve(grid)
    slopes = -curve.deriv()(grid) * np.cos(grid) ** 2 / fit.width_s
    top = int(np.argmax(slopes))
    steepest = float(slopes[top])

    def speed_and_range(shift_hz: float) -> tuple[float, float]:
        speed_m_s = fit.wavelength_m * shift_hz / 2
        return speed_m_s, speed_m_s**2 / (fit.wavelength_m * steepest)

    whole = speed_and_range(float(at_hz[0] - at_hz[-1]))
    tangents = [(float(at_s[top]), float(at_hz[top]), steepest)]
    # A tangent needs some curve beyond its point: keep a twentieth from each end.
    slope = float(max(slopes[200], slopes[-201], steepest / 8))
    if not 200 < top < 3800 or steepest / slope < 1.05:
        return HandMethods(steepest, *whole, tangents=tuple(tangents))
    for side in (slice(200, top + 1), slice(3800, top - 1, -1)):
        rising = np.maximum.accumulate(slopes[side])
        point_s, point_hz = (float(np.interp(slope, rising, each[side])) for each in (at_s, at_hz))
        tangents.append((point_s, point_hz, slope))
    shift_hz = shift_from_tangents_hz(tangents[1][1] - tangents[2][1], steepest, slope)
    return HandMethods(steepest, *whole, *speed_and_range(shift_hz), tuple(tangents))


def overhead_height_m(apparent_range_m: float) -> float:
    """The article's correction for the orbit's curvature.

    It belongs to a range worked out from the true orbital speed. A speed taken from the curve is
    low by √(R/(R+h)), which has made the same correction already.
    """
    return 2 * apparent_range_m / (1 + math.sqrt(1 + 4 * apparent_range_m / EARTH_RADIUS_M))


@dataclass(frozen=True)
class Orbit:
    height_m: float
    u_height_m: float
    speed_m_s: float
    apparent_range_m: float


def orbit_from_period(fit: PassFit, period_s: float) -> Orbit:
    """The fixed point of the article's iteration, for a pass overhead.

    v = 2π(R+h)/T, h_a = v²/(λS) and h = h_a R/(R+h) give h = k(R+h), with k = (2π/T)² R/(λS).
    """
    acceleration_m_s2 = fit.wavelength_m * fit.slope_hz_s
    k = (2 * math.pi / period_s) ** 2 * EARTH_RADIUS_M / acceleration_m_s2
    if k >= 1:
        raise DataError("the curve is too shallow for a pass overhead with this period")
    height_m = k * EARTH_RADIUS_M / (1 - k)
    speed_m_s = 2 * math.pi * (EARTH_RADIUS_M + height_m) / period_s
    u_height_m = height_m / (1 - k) * fit.u_slope_hz_s / fit.slope_hz_s
    return Orbit(height_m, u_height_m, speed_m_s, speed_m_s**2 / acceleration_m_s2)


def kepler_height_m(period_s: float) -> float:
    return math.cbrt(EARTH_GM_M3_S2 * (period_s / (2 * math.pi)) ** 2) - EARTH_RADIUS_M


def overhead_speed_m_s(height_m: float) -> float:
    """The speed that a straight line fitted to an overhead pass would show."""
    return math.sqrt(EARTH_GM_M3_S2 * EARTH_RADIUS_M) / (EARTH_RADIUS_M + height_m)
