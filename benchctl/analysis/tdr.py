"""A step reflectometer's trace: impedance along a line, its discontinuities, and return loss."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from benchctl.analysis.common import DB_PER_NEPER, DataError, Finding, Floats
from benchctl.analysis.traces import Trace, smoothed

SMALLEST_REFLECTION = 0.004
"""0.4 Ω in 50: about the aberration of a good TDR head."""
END_OF_LINE = 0.7
"""A settled reflection this large is an open or a short."""
_RISE_PER_SIGMA = 2.563  # 10 to 90 % of a Gaussian edge
_USUAL_RISE_S = 40e-12
_FIRST_POINTS = 7  # in a long window the incident edge comes within a few


@dataclass(frozen=True)
class Profile:
    """Reflection against the time of the round trip."""

    rho: Trace
    incident: Trace | None
    """The incident step, scaled to 1, if the trace holds it. Time then counts from its middle."""
    rise_s: float | None
    incident_v: float | None = None
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class Discontinuity:
    kind: str
    time_s: float
    rho: float
    """The peak of a dip or bump, or the level after a step."""
    size: float
    """The change from the level before."""
    start_s: float
    stop_s: float


@dataclass(frozen=True)
class ReturnLoss:
    frequency_hz: Floats
    reflection: Floats
    u_reflection: Floats
    gate_s: tuple[float, float]
    findings: tuple[Finding, ...]

    @property
    def loss_db(self) -> Floats:
        return -20 * np.log10(np.maximum(self.reflection, 1e-10))

    @property
    def u_loss_db(self) -> Floats:
        return DB_PER_NEPER * self.u_reflection / np.maximum(self.reflection, 1e-10)


def impedance_ohm(rho: Floats, line_ohm: float) -> Floats:
    """NaN at an open, where noise decides the sign."""
    ohms = line_ohm * np.maximum(1 + rho, 0) / np.maximum(1 - rho, 1e-3)
    return np.where(rho < 0.999, ohms, np.nan)


def profile(
    trace: Trace,
    unit: str,
    line_ohm: float = 50.0,
    incident_v: float | None = None,
    rise_s: float | None = None,
) -> Profile:
    """`unit` is V, rho or ohm. `incident_v` serves a trace in volts that starts after its step."""
    values = trace.values
    if unit == "ohm":
        values = (values - line_ohm) / np.maximum(values + line_ohm, line_ohm / 10)
    first = float(np.median(values[: max(4, len(values) // 100)]))
    if unit == "V" and incident_v is not None:
        return Profile(trace.with_values((values - first) / incident_v), None, rise_s, incident_v)
    if unit != "V" and np.max(np.abs(values)) > 2.5:
        raise DataError("these values are too large for reflections; say what they are with --unit")
    if unit != "V" and np.median(values[:_FIRST_POINTS]) > -0.8:
        return Profile(trace.with_values(values), None, rise_s)
    middle, rise, low, high = _incident_step(trace.with_values(values))
    # In ρ or ohms, the scope has already scaled the trace.
    rho = (values - high) / (high - low) if unit == "V" else values
    start_s = -middle * trace.step_s
    begin, end = max(0, round(middle - 4 * rise)), round(middle + 3 * rise)
    incident = Trace(start_s + begin * trace.step_s, trace.step_s, (values[begin:end] - low))
    return Profile(
        Trace(start_s + end * trace.step_s, trace.step_s, rho[end:]),
        incident.with_values(incident.values / (high - low)),
        rise * trace.step_s,
        high - low if unit == "V" else None,
        tuple(_check_step(low, high, rho[end:]) if unit == "V" else ()),
    )


def _check_step(low_v: float, high_v: float, rho: Floats) -> list[Finding]:
    """A TDR head steps away from 0 V, or up to it; and no line returns more than it is sent."""
    step_v = high_v - low_v
    if abs(low_v) > 0.5 * abs(step_v) and not (step_v > 0 and abs(high_v) < 0.25 * step_v):
        why = f"goes from {low_v * 1e3:.0f} to {high_v * 1e3:.0f} mV"
    elif np.max(np.abs(smoothed(rho, 2.0))) > 1.2:
        why = "is smaller than what follows it"
    else:
        return []
    message = (
        f"the first edge was taken for the incident step, but it {why}. If it is a reflection, "
        "the result is wrong: start the window before the incident edge, or give the step height"
    )
    return [Finding("step-doubtful", message)]


def _incident_step(trace: Trace) -> tuple[float, float, float, float]:
    """The first step's middle and rise, in points, and the levels before and after it."""
    values = trace.values
    smooth = smoothed(values, 1.0)
    away = np.abs(smooth - np.median(values[:_FIRST_POINTS]))
    no_step = DataError(
        "there is no step in this trace: turn the TDR stimulus on and start the window before "
        "the incident edge. If the window starts after it, give the step height"
    )
    if away.max() < 12 * trace.noise:
        raise no_step
    # The incident step is at least half of the largest excursion, which an open gives.
    foot, knee = (int(np.argmax(away > share * away.max())) for share in (0.08, 0.35))
    reach = 3 * (knee - foot + 1)
    if foot < 4 or knee + 5 * reach + 16 > len(values):
        raise no_step
    low = float(np.median(values[: max(2, foot - reach)]))
    high = float(np.median(values[knee + reach : knee + 3 * reach]))
    if abs(high - low) < 0.35 * away.max():
        raise no_step
    climbed = (values - low) / (high - low)

    def crossing(level: float) -> float:
        start = max(1, foot - reach)
        after = start + int(np.argmax(climbed[start:] > level))
        return after - float((climbed[after] - level) / (climbed[after] - climbed[after - 1]))

    rise = max(1.0, crossing(0.9) - crossing(0.1))
    if crossing(0.5) + 3 * rise + 16 > len(values):
        raise no_step
    return crossing(0.5), rise, low, high


def discontinuities(line: Profile) -> list[Discontinuity]:
    """Every change that stands clear of the noise, up to the line's open or shorted end."""
    trace = line.rho
    rise = max(2, round((line.rise_s or _USUAL_RISE_S) / trace.step_s))
    sigma = max(0.5, rise / 8)
    smooth = smoothed(trace.values, sigma)
    padded = np.pad(smooth, rise, mode="edge")
    threshold = max(SMALLEST_REFLECTION, 4.5 * trace.noise / math.sqrt(sigma))
    changing = np.abs(padded[2 * rise :] - padded[: -2 * rise]) > threshold
    points = np.flatnonzero(changing)
    found = []
    for group in np.split(points, np.flatnonzero(np.diff(points) > 2 * rise) + 1):
        if len(group):
            start, stop = max(0, group[0] - rise // 2), min(len(smooth) - 1, group[-1] + rise // 2)
            whole = _describe(trace, smooth, start, stop)
            found += _peaks(trace, smooth, start, stop, whole, 3 * threshold) or [whole]
            if found[-1].kind in ("open", "short"):
                break
    return found


def _describe(trace: Trace, smooth: Floats, start: int, stop: int) -> Discontinuity:
    before, after, part = smooth[start], smooth[stop], smooth[start : stop + 1]
    beyond = np.maximum(part - max(before, after), min(before, after) - part)
    if beyond.max() > abs(after - before):
        index = start + int(np.argmax(beyond))
        rho, kind = trace.values[index], "inductive" if smooth[index] > before else "capacitive"
    else:
        index = start + int(np.argmax(np.abs(part - before) >= abs(after - before) / 2))
        rho, kind = after, "step-up" if after > before else "step-down"
        if abs(after) > END_OF_LINE:
            kind = "open" if after > 0 else "short"
    time_s = trace.time_s
    return Discontinuity(
        kind, time_s[index], float(rho), float(rho - before), time_s[start], time_s[stop]
    )


def _peaks(
    trace: Trace, smooth: Floats, start: int, stop: int, whole: Discontinuity, least: float
) -> list[Discontinuity]:
    """The dips and bumps of a stretch, such as a connector, that never settles between them."""
    if whole.kind not in ("capacitive", "inductive"):
        return []
    away, least, found = (
        smooth[start : stop + 1] - smooth[start],
        max(least, abs(whole.size) / 5),
        [],
    )
    for sign, kind in ((-1, "capacitive"), (1, "inductive")):
        for index in _summits(sign * away, least):
            rho = float(trace.values[start + index])
            at = {"time_s": trace.time_s[start + index], "rho": rho, "size": rho - smooth[start]}
            found.append(replace(whole, kind=kind, **at))
    return sorted(found, key=lambda each: each.time_s)


def _summits(values: Floats, least: float) -> Iterator[int]:
    """Maxima above `least`, from which the values fall by as much on either side."""
    low, top = values[0], None
    for index, value in enumerate(values):
        if top is None:
            low = min(low, value)
            top = index if value > max(low, 0) + least else None
        elif value > values[top]:
            top = index
        elif value < values[top] - least:
            yield top
            low, top = value, None


def whole_line_gate(line: Profile, found: list[Discontinuity]) -> tuple[float, float]:
    """Everything up to an open or shorted end."""
    ends = [each.start_s for each in found if each.kind in ("open", "short")]
    margin_s = line.rise_s or _USUAL_RISE_S
    if ends and ends[0] - margin_s < line.rho.start_s + 8 * line.rho.step_s:
        raise DataError(
            "the line ends in an open or a short as soon as it begins, which leaves nothing to "
            "judge: connect the part and its load, or choose the times with --gate"
        )
    return line.rho.start_s, ends[0] - margin_s if ends else float(line.rho.time_s[-1])


def return_loss(
    line: Profile, gate_s: tuple[float, float], band_hz: tuple[float, float] = (0.1e9, 10e9)
) -> ReturnLoss:
    """The spectrum of the gated reflection over that of the incident step."""
    trace, time_s = line.rho, line.rho.time_s
    inside = (time_s >= gate_s[0]) & (time_s <= gate_s[1])
    if inside.sum() < 8:
        raise DataError(
            f"the gate from {gate_s[0] * 1e9:.4g} to {gate_s[1] * 1e9:.4g} ns holds too little of "
            f"the line, which runs from {time_s[0] * 1e9:.4g} to {time_s[-1] * 1e9:.4g} ns; "
            "give another --gate"
        )
    frequency_hz = np.linspace(*band_hz, 100)
    gated, u = _slope_spectrum(trace.values[inside], trace.step_s, frequency_hz, trace.noise)
    findings = list(line.findings)
    if line.incident:
        source = _slope_spectrum(line.incident.values, trace.step_s, frequency_hz, 0)[0]
    else:
        sigma_s = (line.rise_s or 0) / _RISE_PER_SIGMA
        source = np.exp(-0.5 * (2 * np.pi * frequency_hz * sigma_s) ** 2)
        source *= np.abs(np.sinc(frequency_hz * trace.step_s))
    if line.rise_s is None:
        message = (
            "the trace does not hold the incident step, so the return loss is too good at high "
            "frequencies (by 4 dB at 10 GHz for a 40 ps step); give --rise-time"
        )
        findings.append(Finding("rise-time-unknown", message))
    keep = np.logical_and.accumulate((source > 0.1) & (frequency_hz < 0.4 / trace.step_s))
    if not keep.any():
        raise DataError("the step is too slow, or too coarsely sampled, for the band; give --band")
    if not keep.all():
        message = (
            "the step is too slow, or too coarsely sampled, to measure above "
            f"{frequency_hz[keep][-1] / 1e9:.3g} GHz; the band ends there"
        )
        findings.append(Finding("band-cut", message))
    gate_s = float(time_s[inside][0]), float(time_s[inside][-1])
    reflection, u = gated[keep] / source[keep], u[keep] / source[keep]
    return ReturnLoss(frequency_hz[keep], reflection, u, gate_s, tuple(findings))


def _slope_spectrum(
    values: Floats, step_s: float, frequency_hz: Floats, noise: float
) -> tuple[Floats, Floats]:
    """The magnitude of the transform of a gate's slope, and its noise."""
    ends = max(1, min(len(values) // 16, round(_USUAL_RISE_S / step_s)))
    levelled = np.concatenate([[values[:ends].mean()], values, [values[-ends:].mean()]])
    turns = [np.exp(-2j * np.pi * f * step_s * np.arange(len(values) + 1)) for f in frequency_hz]
    per_point = 2 * np.sin(np.pi * frequency_hz * step_s)
    u = noise * np.sqrt((len(values) * per_point**2 + 2 / ends) / 2)
    return np.abs(np.array(turns) @ np.diff(levelled)), u
