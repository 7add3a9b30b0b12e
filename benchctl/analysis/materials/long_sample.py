"""A low loss tangent, from the separate echoes of a long sample backed by a short."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.common import (
    SPEED_OF_LIGHT_M_S,
    Complexes,
    DataError,
    Finding,
    Flags,
    Floats,
)
from benchctl.analysis.materials.line import Coax, wavenumber
from benchctl.analysis.materials.measured import Measured, weighted_mean
from benchctl.analysis.materials.time_domain import (
    Correction,
    mismatch,
    timing_findings,
    too_weak,
)
from benchctl.analysis.materials.windows import REFLECTION, Window, open_window, window_findings
from benchctl.analysis.traces import Trace, smoothed

CROSSINGS = (2, 4, 6)
SEPARATION_WIDTHS = 7
"""Echoes must be this many of the source's widths apart to be gated cleanly."""
WORST_RELATIVE_U = 0.1
"""Cronson and Mitchell's criterion: a loss of ten standard deviations."""


@dataclass(frozen=True)
class LossTangent:
    frequency_hz: Floats
    eps: Measured
    tan_delta: Floats
    u_tan_delta: Floats
    conductor_tan_delta: Floats
    """What the walls' loss would have added to tan δ."""
    reason: NDArray[np.str_]
    """Why a point is unreliable, and "" where it is not."""

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls, frequency_hz: Floats, eps: Measured, conductor: Floats, reason: NDArray[np.str_]
    ) -> "LossTangent":
        tan_delta = -eps.value.imag / eps.value.real
        u = Measured.following(eps.value, ((1 + 1j * tan_delta) / eps.value.real, eps)).u_imag
        noisy = (reason == "") & ~(u <= WORST_RELATIVE_U * tan_delta)
        return cls(frequency_hz, eps, tan_delta, u, conductor, np.where(noisy, "noise", reason))


@dataclass(frozen=True)
class LongSample:
    loss: LossTangent
    front_face_eps: float
    round_trip_s: float
    gates: Mapping[int, slice]
    """The points used of each echo, by its crossings."""
    window: Window
    findings: tuple[Finding, ...]


def echo(face: Complexes, z: Complexes, crossings: int) -> Complexes:
    """The forward model: −(1 − Γ²)·Γ^(k−1)·z^(2k), for 2k crossings."""
    return np.asarray(-(1 - face**2) * face ** (crossings // 2 - 1) * z**crossings)


@np.errstate(all="ignore")
def reduce_long_sample(
    traces: Mapping[str, Trace],
    length_m: Measured,
    line: Coax,
    conductivity_s_m: float,
    u_conductivity: float,
    correction: Correction,
    crossings: int | None = None,
) -> LongSample:
    """Uses the echo of `crossings`, or all that the window holds. `u_conductivity` is relative."""
    window = open_window(traces, REFLECTION)
    frequency_hz, step_s = window.frequency_hz, traces["short"].step_s
    spacing = _echo_spacing(window, float(length_m.value.real))
    round_trip_s = spacing * step_s
    gates = _gates(window, spacing, crossings)
    front = gates.pop(0)
    incident = -window.spectrum("short", gate=front)
    weak = too_weak(incident)
    skin = line.wall_factor(frequency_hz, conductivity_s_m) - 1
    walls = 1 + skin * Measured.real(1, u_conductivity / 2, "conductivity")
    first_echo = window.spectrum("sample_reflection", gate=front) / incident
    echoes = {
        count: (
            window.spectrum("sample_reflection", gate=gate) / incident,
            2 * np.pi * frequency_hz * (gate.start - front.start) * step_s,
        )
        for count, gate in gates.items()
    }
    rho = mismatch(window, correction, front, walls.value)
    eps, lost = _permittivity(frequency_hz, echoes, length_m, walls, rho, weak)
    face = (first_echo / (1 + rho * (1 + first_echo))).value[~lost]
    if correction.kind == "none":
        rho = _unknown_mismatch(first_echo, eps.value, lost)
        eps, lost = _permittivity(frequency_hz, echoes, length_m, walls, rho, weak)
    loss = LossTangent.of(frequency_hz, eps, -skin.imag, np.where(lost, "weak-signal", ""))

    front_face_eps = float(np.median((((1 - face) / (1 + face)) ** 2).real))
    findings = window_findings(window, "sample_reflection") + timing_findings(window)
    findings += _check(float(np.median(eps.value.real[~lost])), front_face_eps)
    return LongSample(loss, front_face_eps, round_trip_s, gates, window, tuple(findings))


def _permittivity(
    frequency_hz: Floats,
    echoes: Mapping[int, tuple[Measured, Floats]],
    length_m: Measured,
    walls: Measured,
    rho: Measured,
    weak_source: Flags,
) -> tuple[Measured, Flags]:
    """ε from every echo, and where all are lost. Each comes with its gate's lag in radians."""
    estimates, weights = [], []
    for crossings, (ratio, gate_lag) in echoes.items():
        weak = weak_source | ~(np.abs(ratio.value) > 10 * ratio.u)
        path = wavenumber(frequency_hz) * crossings * length_m
        index = _index(ratio, gate_lag, path, crossings, walls, rho, weak)
        estimates.append(index * index / walls)
        weights.append(np.where(weak, 0, 1 / (_noise_of(estimates[-1]) ** 2 + 1e-30)))
    lost = np.asarray(~np.any(weights, axis=0))
    if lost.all():
        raise DataError("the echo is lost in the noise: use a shorter sample or more averages")
    weights[0][lost] = 1
    return weighted_mean(estimates, np.array(weights)), lost


def _unknown_mismatch(first_echo: Measured, eps: Complexes, lost: Flags) -> Measured:
    """Zero, but as uncertain as the front face shows the line to be mismatched.

    A loose or misplaced sample looks the same, so this is too poor a measure to correct with.
    """
    face = (1 - np.sqrt(eps)) / (1 + np.sqrt(eps))
    rho = (first_echo - face) / (face * (1 + first_echo))
    excess = np.where(lost, 0, np.abs(rho.value) ** 2 - rho.u_real**2 - rho.u_imag**2)
    u = np.sqrt(np.maximum(smoothed(np.nan_to_num(excess), 2.0), 0) / 2)
    return Measured.noisy(np.zeros_like(eps), u, "mismatch")


def _noise_of(eps: Measured) -> Floats:
    """Errors that all echoes share must not steer the weights."""
    own = {key: shift for key, shift in eps.errors.items() if key.startswith("sample_reflection")}
    return Measured(eps.value, own).u_imag


def _echo_spacing(window: Window, length_m: float) -> float:
    """Points from the front face's echo to the short's."""
    short, sample = window.signal("short"), window.signal("sample_reflection")
    width, front = window.edge.width, window.edge.index
    wavelet = np.gradient(short.values)[max(0, front - 2 * width) : front + 2 * width + 1]
    likeness = np.correlate(np.gradient(sample.values), wavelet, "full") / (wavelet @ wavelet)
    likeness = likeness[len(wavelet) - 1 + max(0, front - 2 * width) :]
    least = SEPARATION_WIDTHS * width
    in_air_s = 2 * length_m / SPEED_OF_LIGHT_M_S
    spacing = 2 * width + int(np.argmax(likeness[2 * width :])) if len(likeness) > least else 0
    noise = 2 * sample.noise / np.linalg.norm(wavelet)
    found = spacing > 0 and likeness[spacing] > max(0.02, 6 * noise)
    if (found and spacing < least) or (not found and in_air_s < least * short.step_s):
        raise DataError(
            f"the echoes overlap: they must be {least * short.step_s * 1e9:.2g} ns apart with "
            "this source. Use a longer sample, or measure this one with `materials`"
        )
    if not found:
        raise DataError(
            f"no echo comes from the short behind the sample. It is due over {in_air_s * 1e9:.3g} "
            "ns after the front face's: lengthen the window, and check that the sample is in, "
            "with the short behind it"
        )
    if (eps := (spacing * short.step_s / in_air_s) ** 2) < 0.95:
        raise DataError(
            f"the echo's delay gives ε′ = {eps:.3g}, below that of air: the length is probably "
            "too large or in the wrong unit"
        )
    before, peak, after = np.pad(likeness, 1, mode="edge")[spacing : spacing + 3]
    return spacing + float((before - after) / (2 * (before - 2 * peak + after)))


def _gates(window: Window, spacing: float, crossings: int | None) -> dict[int, slice]:
    """Gates of one shape, so that what one cuts off the source's tail, all do."""
    front, width = window.edge.index, window.edge.width
    points = len(window.traces["short"].values)
    arrivals = {count: front + round(spacing * count / 2) for count in (0, *CROSSINGS)}
    wanted = [count for count in CROSSINGS if count == (crossings or count)]
    held = [count for count in wanted if arrivals[count] + 4 * width < points]
    if not held:
        step_s = window.traces["short"].step_s
        raise DataError(
            f"the echo of {wanted[0]} crossings does not end inside the window: make the window "
            f"at least {(arrivals[wanted[0]] + 10 * width) * step_s * 1e9:.3g} ns long"
        )
    full = math.floor(0.55 * spacing)
    # A later echo at the window's very end is not worth shortening every gate for.
    held = [c for c in held if c == held[0] or arrivals[c] + min(full, 12 * width) < points]
    before = min(front, math.floor(0.45 * spacing))
    after = min(points - arrivals[held[-1]], full)
    return {count: slice(arrivals[count] - before, arrivals[count] + after) for count in (0, *held)}


def _index(
    ratio: Measured,
    gate_lag: Floats,
    path: Measured,
    crossings: int,
    walls: Measured,
    rho: Measured,
    weak: Flags,
) -> Measured:
    """The filled line's index γ/jk, from one echo. `path` is the lag it would have in air."""
    index = gate_lag / path.value
    for _ in range(8):  # Γ depends on the index only weakly
        root_eps = index / np.sqrt(walls.value)
        face = (1 - root_eps) / (1 + root_eps)
        # The line's mismatch, then the face as the echo inside sees it with the line behind.
        returned = ratio * (1 - rho * face) * (1 - rho * face) / (1 + rho)
        for _ in range(crossings // 2 - 1):
            returned = returned * (1 - rho * face) / (1 - rho / Measured(face))
        z_power = returned / echo(face, np.ones_like(face), crossings)
        phase = np.angle(z_power.value)
        phase[~weak] = np.unwrap(phase[~weak])
        exponent = gate_lag - phase + 1j * np.log(np.abs(z_power.value))
        index = exponent / path.value
    return Measured.following(exponent, (1j / z_power.value, z_power)) / path


def _check(by_delay: float, by_front_face: float) -> list[Finding]:
    if abs(by_front_face / by_delay - 1) < 0.05:
        return []
    message = (
        f"the front face gives ε′ = {by_front_face:.3g}, but the delay gives {by_delay:.3g}. The "
        "length is wrong, or the sample is magnetic, fits loosely or is not at the front plane; "
        "tan δ is then wrong too"
    )
    return [Finding("front-face-disagrees", message)]
