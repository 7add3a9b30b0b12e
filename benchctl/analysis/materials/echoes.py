"""Finding a long sample's echoes in the window, and gating them."""

import math

import numpy as np

from benchctl.analysis.common import SPEED_OF_LIGHT_M_S, DataError, Finding, Floats
from benchctl.analysis.materials.measured import Measured
from benchctl.analysis.materials.windows import Window
from benchctl.analysis.traces import smoothed

CROSSINGS = (2, 4, 6)
SEPARATION_WIDTHS = 7
"""Echoes must be this many of the source's widths apart to be gated cleanly."""


def echo_spacing(window: Window, length_m: float) -> float:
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


def echo_gates(window: Window, spacing: float, crossings: int | None) -> dict[int, slice]:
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


def stray_echo(window: Window, gate: slice) -> Measured:
    """Zero, but as uncertain as the short shows the gate to be unquiet, as from a distant load."""
    stray = window.spectrum("short", gate=gate)
    power = smoothed(np.abs(stray.value) ** 2, 4.0)
    noise = stray.u_real**2 + stray.u_imag**2
    u = np.sqrt(np.where(power > 4 * noise, power - noise, 0) / 2)
    return Measured.noisy(0 * stray.value, u, f"stray echo from {gate.start}")


def check_strays(shares: list[Floats]) -> list[Finding]:
    if min(np.median(each) for each in shares) < 1e-3:
        return []
    message = (
        "the references hold another echo when the sample's is due, which widens the "
        "uncertainty: take reflection_background with the load close behind the front plane"
    )
    return [Finding("stray-echo", message)]
