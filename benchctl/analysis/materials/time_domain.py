"""From reflection and transmission waveforms to S-parameters, corrected for the line's mismatch."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchctl.analysis.common import DataError, Finding, Flags, Floats
from benchctl.analysis.materials.inversion import Scattering
from benchctl.analysis.materials.line import LINES, Coax, as_if_lossless, propagation, slab
from benchctl.analysis.materials.material import require_band
from benchctl.analysis.materials.measured import Measured
from benchctl.analysis.materials.windows import (
    REFLECTION,
    TRANSMISSION,
    Window,
    open_window,
    require_one_time_base,
    sampling_findings,
    window_findings,
)
from benchctl.analysis.traces import Trace
from benchctl.analysis.waveguide import INCH_M

BAND_HZ = (0.0, 10e9)
CORRECTIONS = {
    "displaced-short": "displaced_short",
    "standard": "standard_reflection",
    "none": None,
}
"""Each correction, best first, and the waveform it needs."""


@dataclass(frozen=True)
class Correction:
    kind: str = "none"
    displacement_m: float = 0.4 * INCH_M
    standard_eps: float = 2.03
    standard_thickness_m: float = 0.25 * INCH_M


@dataclass(frozen=True)
class Reduced:
    scattering: Scattering
    reflection: Window
    transmission: Window
    mismatch: Measured

    @property
    def drift_s(self) -> float | None:
        """The largest drift that was removed, if any could be."""
        windows = self.reflection, self.transmission
        return max((abs(s) for each in windows for s in each.drifts_s.values()), default=None)


@np.errstate(all="ignore")
def from_waveforms(
    traces: Mapping[str, Trace],
    thickness_m: Measured,
    correction: Correction,
    top_hz: float = BAND_HZ[1],
    line: Coax = LINES["14mm"],
    conductivity_s_m: float = math.inf,
) -> Reduced:
    require_one_time_base(traces)
    reflection, transmission = open_window(traces, REFLECTION), open_window(traces, TRANSMISSION)
    findings = window_findings(reflection, "sample_reflection")
    findings += window_findings(transmission, "sample_transmission")
    findings += timing_findings(reflection, transmission) + sampling_findings(reflection)
    if reflection.marker and not transmission.marker:
        partners = {"through": "reflection_background", "sample_transmission": "sample_reflection"}
        drifts_s = {name: reflection.drifts_s[partner] for name, partner in partners.items()}
        transmission = replace(transmission, drifts_s=drifts_s, jitter_s=reflection.jitter_s)
    frequency_hz = reflection.frequency_hz
    keep = require_band(frequency_hz, (0, top_hz))
    background = "sample_background" if "sample_background" in traces else ""
    short, through = reflection.spectrum("short"), transmission.spectrum("through")
    s11 = -reflection.settled_spectrum("sample_reflection") / short
    s21 = transmission.settled_spectrum("sample_transmission", background) / through
    walls = line.wall_factor(frequency_hz, conductivity_s_m)
    s21 = s21 * (-propagation(frequency_hz, 0, walls) * thickness_m).exp()
    weak = too_weak(short) | too_weak(through)
    rho = mismatch(reflection, correction, walls=walls)
    findings += mismatch_findings(frequency_hz, rho, correction)
    s11 = s11 / (1 + rho * (1 + s11))
    s21 = s21 * (1 - rho * s11)
    findings += _check_sample(s11[keep & ~weak], s21[keep & ~weak])
    findings += _check_settled(reflection, "sample_reflection", "")
    findings += _check_settled(transmission, "sample_transmission", background)
    scattering = Scattering(frequency_hz[keep], s11[keep], s21[keep], thickness_m, weak[keep])
    scattering = replace(scattering, findings=tuple(findings), walls=walls[keep])
    return Reduced(scattering, reflection, transmission, rho[keep])


def too_weak(incident: Measured) -> Flags:
    """Under 20 dB above the noise, errors no longer pass linearly through a ratio."""
    size = np.abs(incident.value)
    return np.asarray(~(size > 10 * incident.u) | (size < 1e-6 * size.max()))


@np.errstate(all="ignore")
def mismatch(
    reflection: Window, correction: Correction, gate: slice = slice(None), walls: Any = 1.0
) -> Measured:
    """ρ, the line's reflection as the sample sees it. `walls` is the line's `wall_factor`."""
    frequency_hz = reflection.frequency_hz
    if correction.kind == "none":
        return Measured(np.zeros(len(frequency_hz), dtype=complex))
    short = reflection.spectrum("short", gate=gate)
    if correction.kind == "displaced-short":
        ratio = short / reflection.spectrum("displaced_short", gate=gate)
        turn = np.exp(2 * propagation(frequency_hz, 0, walls) * correction.displacement_m)
        rho, seen = (turn - ratio) / (ratio - 1), np.abs(turn - 1)
        cure = "check the displacement, and that the short was moved back by just that much"
    else:
        measured = -reflection.spectrum("standard_reflection", gate=gate) / short
        eps, mu = as_if_lossless(correction.standard_eps, 1, walls)
        known, _ = slab(frequency_hz, eps, mu, correction.standard_thickness_m)
        rho, seen = (measured - known) / (known * (1 + measured)), np.abs(known)
        cure = "check that the standard was in the holder, and its thickness and ε"
    lowest = np.flatnonzero((rho.u < 0.2) & (seen > 0.05) & ~too_weak(short))[:8]
    low = lowest[frequency_hz[lowest] < 1e9]
    excess = (np.abs(rho.value) - 3 * rho.u)[low if len(low) else lowest]
    if len(lowest) == 0 or np.median(excess) > (0.4 if len(low) else 0.7):
        raise DataError(f"{CORRECTIONS[correction.kind]} gives an impossible mismatch: {cure}")
    return without_blind_points(rho, seen)


def without_blind_points(rho: Measured, seen: Floats) -> Measured:
    """Where the two standards differ by too little, `seen`, ρ would be only noise."""
    blind = (seen < 1e-3) | ~(rho.u < 0.2)
    return Measured(
        np.where(blind, 0, rho.value),
        {source: np.where(blind, 0, shift) for source, shift in rho.errors.items()},
    )


def mismatch_findings(frequency_hz: Floats, rho: Measured, correction: Correction) -> list[Finding]:
    """Connectors hardly reflect at low frequencies, where a wrong standard already looks large."""
    low = np.flatnonzero((frequency_hz > 0.15e9) & (frequency_hz < 0.85e9))
    if len(low) == 0 or not np.median(np.abs(rho.value.real[low]) - 3 * rho.u[low]) > 0.04:
        return []
    suspect = "displacement" if correction.kind == "displaced-short" else "standard's size or ε"
    message = (
        f"the line seems to reflect {np.median(np.abs(rho.value[low])):.2f} even below 1 GHz, "
        f"which few connectors do: if the {suspect} is wrong, so is the result"
    )
    return [Finding("mismatch-doubtful", message)]


def timing_findings(reflection: Window, transmission: Window | None = None) -> list[Finding]:
    if not reflection.marker:
        message = (
            "no fixed feature of the line shows in every waveform, so timing drift and jitter "
            "are neither removed nor counted (1 ps is 3.6° at 10 GHz). Start the window before "
            "the incident edge"
        )
    elif transmission and not transmission.marker:
        message = (
            "the transmission window has no fixed feature, so each of its waveforms is taken to "
            "have drifted as the reflection taken with it did"
        )
    else:
        return []
    return [Finding("no-timing-marker", message)]


def _check_sample(s11: Measured, s21: Measured) -> list[Finding]:
    if len(s11.value) == 0:
        raise DataError("the source is lost in the noise at every frequency; use more averages")
    if np.median(np.abs(s11.value + 1)) < 0.03:
        raise DataError("sample_reflection is the same as short: the short was still in place")
    if np.median(np.abs(s11.value) ** 2 + np.abs(s21.value) ** 2) > 1.2:
        raise DataError(
            "more comes out of the sample than goes in: waveforms are swapped, or the source or "
            "the scope's scale changed after the references were taken"
        )
    if np.median(np.abs(s11.value) - 3 * s11.u) < 1e-3:
        return [Finding("empty-holder", "the sample reflects nothing: was the holder empty?")]
    return []


def _check_settled(window: Window, name: str, background: str) -> list[Finding]:
    """A thick sample's echoes come at intervals, so look at the whole last quarter."""
    signal = window.signal(name, background)
    tail = signal.values[-len(signal.values) // 4 : -2]
    if np.ptp(tail) < 0.01 * abs(window.edge.height) + 10 * signal.noise:
        return []
    message = f"{name} is still ringing near the window's end: use a longer window"
    return [Finding("window-too-short", message)]
