"""From a swept trace to what is known of each resonance in it."""

import math

import numpy as np

from benchctl.analysis.budget import rectangular
from benchctl.analysis.cavity import irises
from benchctl.analysis.cavity.equations import decibels, require_passive
from benchctl.analysis.cavity.estimate import (
    Accuracy,
    Observation,
    fitted_height,
    linearity_effect,
)
from benchctl.analysis.cavity.peaks import (
    LEAST_STEPS_IN_WIDTH,
    Peak,
    find_peaks,
    fit_in_trace,
    step_at_hz,
)
from benchctl.analysis.cavity.spacing import (
    Spacing,
    estimate_cutoff_hz,
    local_spacing,
    number_modes,
)
from benchctl.analysis.common import DataError, Finding, Floats
from benchctl.analysis.waveguide import Guide


def observe_trace(
    frequency_hz: Floats,
    amplitude: Floats,
    accuracy: Accuracy,
    guide: Guide | None = None,
    length_m: float | None = None,
) -> tuple[list[Observation], list[Finding]]:
    """`amplitude` is |S21|, normalised to the bench without the cavity."""
    frequency_hz, amplitude = _in_order(frequency_hz, amplitude)
    rough = find_peaks(frequency_hz, amplitude)
    if guide:
        guide.require_propagating(rough[0].frequency_hz if rough else frequency_hz[-1])
    if amplitude.max() >= 1:
        top_ghz = frequency_hz[amplitude.argmax()] / 1e9
        require_passive(f"the trace at {top_ghz:.6g} GHz", decibels(amplitude.max()))
    if not rough:
        raise DataError(
            f"no resonance between {frequency_hz[0] / 1e9:.6g} and {frequency_hz[-1] / 1e9:.6g} "
            "GHz: no peak stands clear of the noise and falls 3 dB on both sides. Widen the "
            "sweep, make its step finer, and check that both irises are in place"
        )
    peaks, findings = _fit_resolved(frequency_hz, amplitude, rough)
    centres_hz = np.array([peaks.get(each, each).frequency_hz for each in rough])
    spacings, more = _spacings(frequency_hz, centres_hz, guide, length_m)
    linearity = linearity_effect()
    seen = []
    for each, spacing in zip(rough, spacings, strict=True):
        if each not in peaks:
            continue
        peak = fit_in_trace(frequency_hz, amplitude, each, spacing.hz) if spacing else peaks[each]
        cavity = fitted_height(peak, (accuracy.effect("cavity", peak.loss_db),))
        seen.append(Observation(peak.frequency_hz, cavity, None, peak, spacing, (linearity,)))
    return seen, findings + more


def _in_order(frequency_hz: Floats, amplitude: Floats) -> tuple[Floats, Floats]:
    if not (np.isfinite(amplitude).all() and frequency_hz.min() >= 0):
        raise DataError("the trace holds a negative frequency, or a level that is not finite")
    steps = np.sign(np.diff(frequency_hz))
    if (
        len(steps)
        and steps.max() > 0 > steps.min()
        and np.sum(steps == steps[0]) > 0.9 * len(steps)
    ):
        raise DataError("the frequency turns back, as if in a second sweep; give one sweep a file")
    unique_hz, first = np.unique(frequency_hz, return_index=True)
    if len(unique_hz) < 0.9 * len(frequency_hz):
        raise DataError("many frequencies repeat; save one sweep, with more digits of frequency")
    return unique_hz, amplitude[first]


def _fit_resolved(
    frequency_hz: Floats, amplitude: Floats, rough: list[Peak]
) -> tuple[dict[Peak, Peak], list[Finding]]:
    """The fit of each rough peak that has one. If none has, the reason is an error."""
    fitted = {}
    reasons = []
    for each in rough:
        step_hz = step_at_hz(frequency_hz, each)
        try:
            if each.width_hz < LEAST_STEPS_IN_WIDTH * step_hz:
                raise DataError(
                    f"the peak at {each.frequency_hz / 1e9:.6g} GHz is narrower than the frequency "
                    f"step of {step_hz / 1e6:.4g} MHz can resolve; sweep with at least five "
                    "points across it"
                )
            fitted[each] = fit_in_trace(frequency_hz, amplitude, each)
        except DataError as error:
            reasons.append(str(error))
    if not fitted:
        raise DataError(reasons[0])
    if not reasons:
        return fitted, []
    message = f"{len(reasons)} of {len(rough)} peaks are left out; {reasons[0]}."
    return fitted, [Finding("peak-unresolved", message)]


def _spacings(
    frequency_hz: Floats, centres_hz: Floats, guide: Guide | None, length_m: float | None
) -> tuple[list[Spacing | None], list[Finding]]:
    # A segmented sweep may have stepped over resonances, so its peaks need not be neighbours.
    enough = len(centres_hz) >= (2 if guide else 3)
    if enough and np.diff(frequency_hz).max() < np.diff(centres_hz).max() / 4:
        return _measured_spacings(centres_hz, guide)
    if guide and length_m:
        sections_m = 2 * irises.section_m(guide)
        message = (
            "The trace does not show the spacing of resonances, so it is worked out from the "
            "length, which must be the whole distance between the irises' walls. The standard "
            f"irises add {sections_m * 1e3:.1f} mm to the sample's: if that is left out, the loss "
            f"is {100 * sections_m / (length_m + sections_m):.1f} % too low. Sweep over "
            "neighbouring resonances to measure the spacing."
        )
        assumed: list[Spacing | None] = [_assumed(guide, length_m, each) for each in centres_hz]
        return assumed, [Finding("spacing-assumed", message)]
    message = (
        "A loss also needs the spacing of resonances: give --guide and --length, or sweep over "
        "three neighbouring resonances. The trace must be normalised to a through connection."
    )
    return [None] * len(centres_hz), [Finding("needs-spacing", message)]


def _assumed(guide: Guide, length_m: float, frequency_hz: float) -> Spacing:
    eighth_wave_m = math.pi / 4 / guide.phase_rad_m(frequency_hz)
    hz = irises.spacing_hz(guide, length_m, frequency_hz)
    return Spacing(hz, rectangular(eighth_wave_m / length_m), "the length, ± an eighth of a wave")


def _measured_spacings(
    centres_hz: Floats, guide: Guide | None
) -> tuple[list[Spacing | None], list[Finding]]:
    cutoff_hz = guide.cutoff_hz if guide else estimate_cutoff_hz(centres_hz)
    if guide and len(centres_hz) >= 7 and centres_hz[-1] > 1.2 * centres_hz[0]:
        shown_hz = estimate_cutoff_hz(centres_hz[:: max(1, len(centres_hz) // 7)])
        if abs(shown_hz / cutoff_hz - 1) > 0.1 and _bends_evenly(centres_hz):
            raise DataError(
                f"the resonances are spaced as in a guide that cuts off at {shown_hz / 1e9:.3g} "
                f"GHz, but {guide.name} does so at {cutoff_hz / 1e9:.3g} GHz; check the guide"
            )
    modes = number_modes(centres_hz, cutoff_hz)
    kept = ~np.isnan(modes)
    if kept.sum() <= 0.7 * len(kept):
        raise DataError(
            "the peaks are not spaced like the resonances of one guide; check the guide, and "
            "keep the sweep within the band where it carries a single mode"
        )
    spacings = [
        local_spacing(centres_hz[kept], modes[kept], cutoff_hz, centre_hz) if keep else None
        for centre_hz, keep in zip(centres_hz, kept, strict=True)
    ]
    if kept.all():
        return spacings, []
    strays = ", ".join(f"{each / 1e9:.4f}" for each in centres_hz[~kept])
    message = (
        f"No loss is given at {strays} GHz: out of step with the other peaks, as another mode is."
    )
    return spacings, [Finding("stray-peak", message)]


def _bends_evenly(centres_hz: Floats) -> bool:
    """Whether the peaks follow some guide's series so closely that its cut-off can be trusted."""
    modes = np.arange(len(centres_hz))
    smooth_hz = np.sqrt(np.abs(np.polyval(np.polyfit(modes, centres_hz**2, 2), modes)))
    return bool(np.abs(smooth_hz - centres_hz).max() < 0.01 * np.median(np.diff(centres_hz)))
