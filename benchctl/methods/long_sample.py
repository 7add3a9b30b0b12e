"""`benchctl reduce long-sample`"""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from benchctl.analysis.common import Finding
from benchctl.analysis.materials.line import COPPER_S_M, LINES, Coax
from benchctl.analysis.materials.long_sample import CROSSINGS, LongSample, reduce_long_sample
from benchctl.analysis.materials.material import require_band
from benchctl.analysis.materials.measured import Measured
from benchctl.analysis.materials.time_domain import BAND_HZ
from benchctl.analysis.materials.windows import REFLECTION
from benchctl.analysis.traces import Trace
from benchctl.errors import InputError
from benchctl.formats.reader import Reader
from benchctl.methods.materials import inputs, plots
from benchctl.methods.materials.outcome import as_csv, reliable_text, spot_table, unreliable_table
from benchctl.methods.spec import Method, Option, length
from benchctl.quantities import parse_number
from benchctl.report.outcome import Outcome, Plot, Table
from benchctl.runs.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEEDED = ("short", "reflection_background", "sample_reflection")
U_LENGTH_M = 0.1e-3
U_CONDUCTIVITY_PERCENT = 10.0
_COLUMNS = (
    "frequency_hz",
    "eps_real",
    "tan_delta",
    "u_eps_real",
    "u_tan_delta",
    "conductor_tan_delta",
    "reliable",
    "reason",
)
_PARTS = {"eps_real": "ε′", "tan_delta": "tan δ"}
_REASONS = {
    "weak-signal": "the echo is too weak",
    "noise": "the loss is under ten times its uncertainty",
}


def from_files(paths: list[Path], reader: Reader, **options: Any) -> Outcome:
    if len(paths) > 1 or not paths[0].is_dir():
        files = ", ".join(f"{name}.csv" for name in NEEDED)
        raise InputError(
            f"give one folder, holding {files}. For an analyser's two-port sweep of a long "
            "sample, use 'benchctl reduce materials --non-magnetic'"
        )
    traces = inputs.read_folder(paths[0], reader, REFLECTION)
    inputs.require_waveforms(traces, NEEDED, ".csv")
    return _reduce(traces, **options)


def from_run(run: Run, **options: Any) -> Outcome:
    references, samples = inputs.recorded_samples(run)
    inputs.require_waveforms(samples[0] if samples else references, NEEDED)
    recorded = {
        **inputs.recorded_correction(run.settings),
        "length_m": inputs.recorded_sizes_m(run)[0],
        "line": inputs.coax(run.settings["line"]),
        "conductivity": run.settings["conductivity"],
    }
    return _reduce(samples[0], **recorded | options)


def _reduce(
    traces: Mapping[str, Trace],
    length_m: float | None = None,
    u_length_m: float = U_LENGTH_M,
    conductivity: float = COPPER_S_M,
    u_conductivity: float = U_CONDUCTIVITY_PERCENT,
    crossings: int | None = None,
    band_hz: tuple[float, float] = BAND_HZ,
    line: Coax = LINES["14mm"],
    **options: Any,
) -> Outcome:
    if length_m is None:
        raise InputError("--length is needed: the sample's length, as in 27in")
    correction = inputs.choose_correction(traces, **options)
    measured_m = Measured.real(length_m, u_length_m, "length")
    result = reduce_long_sample(
        traces, measured_m, line, conductivity, u_conductivity / 100, correction, crossings
    )
    keep = require_band(result.frequency_hz, band_hz)
    lists = (
        *(result.frequency_hz, result.eps.value.real, result.tan_delta, result.eps.u_real),
        *(result.u_tan_delta, result.conductor_tan_delta, result.reliable, result.reason),
    )
    columns: dict[str, Any] = {key: each[keep] for key, each in zip(_COLUMNS, lists, strict=True)}
    columns["reason"] = [str(each) or None for each in columns["reason"]]
    good, warnings = columns["reliable"], list(result.findings)
    if good.any():
        eps, tan_delta = (np.median(columns[key][good]) for key in _PARTS)
        headline = f"ε′ = {eps:.4f}, tan δ = {tan_delta:.3g} (medians)"
    else:
        headline = f"No reliable tan δ; ε′ = {np.nanmedian(columns['eps_real']):.4f} (median)"
        message = (
            "the loss is too small to measure to 10 %: use more averages or a longer sample "
            "('benchctl plan long-sample')"
        )
        warnings.append(Finding("no-reliable-points", message))
    walls = f"Walls of {conductivity:.3g} S/m ± {u_conductivity:g} %: their loss is subtracted."
    details = [
        reliable_text(columns["frequency_hz"], good),
        f"Sample of {length_m * 1e3:g} mm, with echoes {result.round_trip_s * 1e9:.3f} ns apart; "
        f"those of {', '.join(map(str, result.gates))} crossings were used.",
        walls if conductivity < math.inf else "The walls are taken to be lossless.",
        f"The line's mismatch is {inputs.correction_text(correction, counted=True)}.",
    ]
    values = {
        **columns,
        "crossings": list(result.gates),
        "front_face_eps_real": result.front_face_eps,
        "round_trip_s": result.round_trip_s,
        "correction": correction.kind,
    }
    sections: tuple[Table | Plot, ...] = (
        plots.bands("Permittivity and loss tangent", columns, _PARTS),
        spot_table(columns, _PARTS),
        *unreliable_table(columns["frequency_hz"], columns["reason"], _REASONS),
        Plot("Waveforms", partial(_draw_echoes, result), "Shading shows each echo's gate."),
    )
    exports = {"long-sample.csv": partial(as_csv, columns)}
    return Outcome("Long sample", headline, values, details, warnings, sections, exports=exports)


def _draw_echoes(result: LongSample, figure: "Figure") -> None:
    axes = figure.subplots()
    plots.draw_window(axes, result.window)
    time_ns = result.window.traces["short"].time_s * 1e9
    for gate in result.gates.values():
        axes.axvspan(time_ns[gate][0], time_ns[gate][-1], color="0.5", alpha=0.15, linewidth=0)


def _conductivity(text: str) -> float:
    cleaned = text.lower().removesuffix("s/m").strip()
    value = math.inf if cleaned == "inf" else parse_number(cleaned)
    if value < 1e5:
        raise InputError("that is no metal's conductivity in S/m; copper's is 5.8e7")
    return value


def _percent(text: str) -> float:
    if not 0 <= (value := parse_number(text.removesuffix("%"))) <= 100:
        raise InputError("give a percentage from 0 to 100")
    return value


def _crossings(text: str) -> int:
    if text not in map(str, CROSSINGS):
        raise InputError("give 2, 4 or 6")
    return int(text)


METHOD = Method(
    "A low loss tangent, from the echoes of a long sample backed by a short.",
    from_files,
    from_run,
    options=(
        Option("length", "the sample's, as in 27in", length, "length_m"),
        Option("u_length", "its uncertainty (0.1mm)", inputs.length_or_zero, "u_length_m"),
        Option("conductivity", "the line's, in S/m (5.8e7, copper); inf for none", _conductivity),
        Option("u_conductivity", "its uncertainty in % (10)", _percent),
        Option("crossings", "use only the echo of 2, 4 or 6 crossings (all there are)", _crossings),
        *inputs.SHARED_OPTIONS,
    ),
    keys=_COLUMNS,
)
