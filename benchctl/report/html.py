"""An outcome as one HTML file that works offline and prints well."""

import base64
from importlib.metadata import version
from importlib.resources import files

from benchctl.report.figures import render_svg
from benchctl.report.outcome import Outcome, Plot


def report_html(outcome: Outcome) -> str:
    import jinja2

    simulated = bool(outcome.values.get("simulated"))

    def image(plot: Plot) -> str:
        svg = render_svg(plot, "SIMULATED" if simulated else "")
        return "data:image/svg+xml;base64," + base64.b64encode(svg).decode("ascii")

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    source = files("benchctl.report").joinpath("report.html").read_text(encoding="utf-8")
    return environment.from_string(source).render(
        outcome=outcome, simulated=simulated, image=image, version=version("benchctl")
    )
