"""A network analyser's two-port sweep, brought to the faces of a sample whose place is rough."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from benchctl.analysis.common import Complexes, DataError, Finding, Floats
from benchctl.analysis.materials.inversion import Scattering, invert
from benchctl.analysis.materials.line import propagation
from benchctl.analysis.materials.material import Material
from benchctl.analysis.materials.measured import Measured
from benchctl.analysis.traces import smoothed


@dataclass(frozen=True)
class Placed:
    scattering: Scattering
    offset1_m: float
    """The air between port 1 and the sample, as found from the two reflections."""
    noise_basis: str


@np.errstate(all="ignore")
def at_sample_faces(
    frequency_hz: Floats,
    s: Complexes,
    u_s: Floats | None,
    thickness_m: Measured,
    offsets_m: tuple[float, float] = (0.0, 0.0),
    cutoff_hz: float = 0.0,
) -> Placed:
    """`s` is [frequency, port, port]. With all four parameters only the offsets' sum matters."""
    _check(frequency_hz, s, cutoff_hz)
    keep = frequency_hz > cutoff_hz
    frequency_hz, s = frequency_hz[keep], s[keep]
    gamma = propagation(frequency_hz, cutoff_hz)
    air_m, offset1_m = sum(offsets_m), offsets_m[0]
    both_ways = bool(np.all(np.isfinite(s)) and np.any(np.abs(s[:, 0, 1]) > 1e-9))
    both_ways = both_ways and bool(np.any(s[:, 1, 1]) or not np.any(s[:, 0, 0]))
    findings = []
    if both_ways:
        offset1_m = (air_m + _off_centre_m(gamma, s, offsets_m)) / 2
        findings = _check_place(offset1_m, air_m, s)
    s11, s21 = s[:, 0, 0] * np.exp(2 * gamma * offset1_m), s[:, 1, 0] * np.exp(gamma * air_m)
    if cutoff_hz == 0 and 1.2 < frequency_hz[-1] / frequency_hz[0] < 1.7:
        message = "the line is taken to be coaxial, but the band is like a waveguide's: see --guide"
        findings.append(Finding("coax-assumed", message))
    u11 = u21 = np.zeros(len(s))
    if both_ways:
        s22 = s[:, 1, 1] * np.exp(2 * gamma * (air_m - offset1_m))
        s12 = s[:, 0, 1] * np.exp(gamma * air_m)
        u11, u21 = _half_difference(s11, s22), _half_difference(s21, s12)
        s11, s21 = _geometric_mean(s11, s22), _geometric_mean(s21, s12)
    else:
        message = (
            "the file has no reverse parameters, so the result relies on --offset1 being exact"
        )
        findings.append(Finding("forward-only", message))
    source = hashlib.sha256(s.tobytes()).hexdigest()[:16]
    # Within a holder of known length, a thicker sample leaves less air.
    air = (-gamma * (thickness_m - thickness_m.value) * (air_m > 0)).exp()

    def with_noise(u11: Floats, u21: Floats) -> Scattering:
        reflection = Measured.noisy(s11, u11, f"S11 {source}")
        return Scattering(
            frequency_hz,
            reflection * air if both_ways else reflection,
            Measured.noisy(s21, u21, f"S21 {source}") * air,
            thickness_m,
            frequency_hz < 1.02 * cutoff_hz,
            cutoff_hz,
            tuple(findings),
        )

    if u_s is not None and np.all(u_s[:, :, 0] > 0):
        # A calibration's errors are common to both directions, and do not average out.
        u11, u21 = u_s[keep, 0, 0], u_s[keep, 1, 0]
        basis = "those stated for the S-parameters"
    elif min(np.median(u11), np.median(u21)) > 1e-9:
        basis = "the difference between the two directions, and omit the calibration's"
    else:
        tiny = np.full(len(s), 1e-9)
        u11 = u21 = tiny * _scatter_ratio(with_noise(tiny, tiny))
        basis = "the scatter from point to point, and omit the calibration's"
    return Placed(with_noise(u11, u21), offset1_m, basis)


def _check(frequency_hz: Floats, s: Complexes, cutoff_hz: float) -> None:
    if s.shape[1] != 2:
        raise DataError(
            f"this is a {s.shape[1]}-port file, and ε and μ need reflection and transmission: "
            "save the sweep as a two-port (.s2p) file"
        )
    if not np.all(np.isfinite(s[:, :, 0])):
        raise DataError("S11 or S21 is missing, and ε and μ need both; export the two together")
    require_passive(frequency_hz, s, cutoff_hz)


def require_passive(frequency_hz: Floats, s: Complexes, cutoff_hz: float) -> None:
    """Refuses a sweep that no passive sample in this line could give."""
    if frequency_hz[-1] <= 1.02 * cutoff_hz or frequency_hz[-1] <= 0:
        raise DataError(
            f"the sweep ends at {frequency_hz[-1] / 1e9:.4g} GHz, below the guide's cutoff of "
            f"{cutoff_hz / 1e9:.4g} GHz; check --guide and the file's frequency unit"
        )
    if np.median(np.sum(np.abs(s[:, :, 0]) ** 2, axis=1)) > 1.2:
        raise DataError(
            "more power comes out than goes in: the analyser was not calibrated, or the columns "
            "are not in the form that the file declares"
        )


def _off_centre_m(gamma: Complexes, s: Complexes, offsets_m: tuple[float, float]) -> float:
    """Offset 1 less offset 2, from S11/S22 = exp(−2γ·that)."""
    stride = max(1, len(s) // 300)
    beta, ratio = gamma.imag[::stride], (s[:, 0, 0] * s[:, 1, 1].conj())[::stride]
    stated_m, lobe_m = offsets_m[0] - offsets_m[1], np.pi / beta.max()
    reach = min(int(16 * (sum(offsets_m) / lobe_m + 2)), 4000)
    trials_m = stated_m + lobe_m / 8 * np.arange(-reach, reach + 1)
    match = np.exp(2j * np.outer(trials_m, beta)) @ ratio
    # A narrow sweep fits places half a wavelength apart equally well: take the nearest.
    fits = np.abs(match) * (np.abs(np.angle(match)) < np.pi / 7)
    good = trials_m[fits >= 0.99 * fits.max()]
    found_m = good[np.argmin(np.abs(good - stated_m))]
    weight = np.abs(ratio) * beta
    for _ in range(2):
        left = np.angle(ratio * np.exp(2j * beta * found_m))
        found_m -= np.nan_to_num(weight @ left / (2 * weight @ beta))
    return float(found_m)


def _check_place(offset1_m: float, air_m: float, s: Complexes) -> list[Finding]:
    outside_m = max(-offset1_m, offset1_m - air_m)
    if outside_m < 0.5e-3 or np.max(np.abs(s[:, 0, 0])) < 0.05:
        return []
    message = (
        f"S11 and S22 show at least {(air_m + 2 * outside_m) * 1e3:.1f} mm of empty line, but "
        f"the offsets add up to {air_m * 1e3:.1f} mm: give --offset1 and --offset2"
    )
    return [Finding("offsets-too-short", message)]


@np.errstate(all="ignore")
def check_air(data: Scattering, found: Material) -> list[Finding]:
    """With μ = 1 an equation is left over, which tests the offsets' sum."""
    good, trial_m = found.reliable, 1e-5
    if good.sum() < 8:
        return []
    turn = np.exp(propagation(data.frequency_hz, data.cutoff_hz) * trial_m)
    longer = replace(data, s11=data.s11 * turn, s21=data.s21 * turn)
    eps, beside = found.eps.value, invert(longer, non_magnetic=True).eps.value
    left = (data.s21.value - data.model(eps, 1.0)[1])[good]
    slope = (longer.s21.value - data.model(beside, 1.0)[1])[good] - left
    steps = -np.vdot(slope, left).real / np.vdot(slope, slope).real
    change = steps * np.median((beside.real / eps.real - 1)[good])
    if not (abs(change) > 0.02 and np.linalg.norm(left + steps * slope) < np.linalg.norm(left) / 2):
        return []
    message = (
        f"μ = 1 would fit better with about {abs(steps) * trial_m * 1e3:.2f} mm "
        f"{'more' if steps > 0 else 'less'} air, and ε′ would then change by {change:+.0%}: "
        "check the thickness and the sum of the offsets, or the sample is slightly magnetic"
    )
    return [Finding("offsets-doubtful", message)]


def _geometric_mean(a: Complexes, b: Complexes) -> Complexes:
    root = np.sqrt(a * b)
    return np.where((root * (a + b).conj()).real < 0, -root, root)


def _half_difference(a: Complexes, b: Complexes) -> Floats:
    """The uncertainty, in each quadrature, of the mean of two readings that should be equal."""
    return np.sqrt(smoothed(np.abs(a - b) ** 2, 10.0) / 8)


def _scatter_ratio(data: Scattering) -> float:
    """How much more εμ scatters than `data`'s noise explains. Unlike S21, εμ is smooth."""
    material = invert(replace(data, thickness_m=Measured(data.thickness_m.value)))
    product = material.eps * material.mu
    if len(product.value) < 8:
        return 1.0
    expected = np.sqrt(np.convolve(product.u**2, [1, 9, 9, 1], mode="valid"))
    ratio = np.abs(np.diff(product.value, 3)) / expected
    ratio = ratio[np.isfinite(ratio)]
    return float(np.median(ratio) / np.sqrt(2 * np.log(2))) if len(ratio) else 1.0
