"""An outcome's plots, rendered for a page."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

from benchctl.report.figures import render_svg
from benchctl.report.outcome import Outcome, Plot

_MOST_PLOTS = 4


@dataclass(frozen=True)
class Picture:
    title: str
    url: str
    note: str = ""


@dataclass(frozen=True, eq=False)
class Result:
    outcome: Outcome
    pictures: Sequence[Picture]


def picture(plot: Plot, simulated: bool = False) -> Picture:
    svg = render_svg(plot, "SIMULATED" * simulated)
    return Picture(
        plot.title, "data:image/svg+xml;base64," + base64.b64encode(svg).decode(), plot.note
    )


def illustrated(outcome: Outcome, which: slice = slice(_MOST_PLOTS)) -> Result:
    plots = [section for section in outcome.sections if isinstance(section, Plot)][which]
    simulated = bool(outcome.values.get("simulated"))
    return Result(outcome, [picture(plot, simulated) for plot in plots])
