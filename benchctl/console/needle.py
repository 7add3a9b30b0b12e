"""A meter's face, with its tolerance band."""

import math
from html import escape

from nicegui import ui

from benchctl.bench.operator import Gauge
from benchctl.console.frame import box

_SWING_DEG = 26
_PIVOT_X, _PIVOT_Y, _RADIUS = 400, 900, 840


def _point(deflection: float, radius: float) -> str:
    angle = math.radians(deflection * _SWING_DEG)
    return f"{_PIVOT_X + radius * math.sin(angle):.1f} {_PIVOT_Y - radius * math.cos(angle):.1f}"


def _arc(reach: float, style: str) -> str:
    path = f"M{_point(-reach, _RADIUS)} A{_RADIUS} {_RADIUS} 0 0 1 {_point(reach, _RADIUS)}"
    return f'<path class="{style}" d="{path}"/>'


def _face(gauge: Gauge) -> str:
    marks = []
    for bands in (-1000, -100, -10, -3, -1, 0, 1, 3, 10, 100, 1000):
        at = gauge.deflection(gauge.target + bands * gauge.tolerance)
        reach, style = (34, "edge") if abs(bands) == 1 else (14, "tick")
        ends = f"M{_point(at, _RADIUS - reach)} L{_point(at, _RADIUS + reach)}"
        marks.append(f'<path class="{style}" d="{ends}"/>')
        if abs(bands) == 1:
            limit = escape(gauge.text(gauge.target + bands * gauge.tolerance))
            marks.append(
                f'<text transform="translate({_point(at * 1.12, _RADIUS + 44)})">{limit}</text>'
            )
    pointer = f"M{_PIVOT_X} {_PIVOT_Y - _RADIUS - 36} l-9 165 h18 z"
    swing = f"rotate(calc(var(--deflection) * {_SWING_DEG}deg))"
    return (
        '<svg viewBox="0 -8 800 200" aria-hidden="true">'
        + _arc(1, "scale")
        + _arc(gauge.deflection(gauge.target + gauge.tolerance), "band")
        + "".join(marks)
        + f'<path class="pointer" d="{pointer}" style="transform: {swing}; '
        f'transform-origin: {_PIVOT_X}px {_PIVOT_Y}px"/></svg>'
    )


class Needle:
    def __init__(self, gauge: Gauge) -> None:
        self._gauge = gauge
        with box("needle") as self._box:
            ui.html(_face(gauge), sanitize=False)
            with box("readout"):
                self._value = ui.label().classes("value")
                self._verdict = ui.label().classes("verdict")
        self.show(None)

    def show(self, value: float | None) -> None:
        gauge = self._gauge
        if value is None or not math.isfinite(value):
            self._value.text, self._verdict.text = "–", "No reading"
            self._box.props("data-state=none")
            return
        self._value.text = gauge.text(value)
        outside = "▲ Too high" if value > gauge.target else "▼ Too low"
        self._verdict.text = "✓ IN BAND" if gauge.holds(value) else outside
        self._box.props(f"data-state={'in' if gauge.holds(value) else 'out'}")
        self._box.style(f"--deflection: {gauge.deflection(value):.3f}")
