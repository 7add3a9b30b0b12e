"""Writes an outcome's files."""

import json
from pathlib import Path

from benchctl.formats.writing import write_atomically
from benchctl.report.html import report_html
from benchctl.report.outcome import Outcome


def json_text(outcome: Outcome) -> str:
    return json.dumps(outcome.to_json(), indent=2, allow_nan=False) + "\n"


def write_outcome(outcome: Outcome, folder: Path) -> None:
    write_atomically(folder / "result.json", [json_text(outcome)])
    for name, pieces in outcome.exports.items():
        write_atomically(folder / name, pieces())
    write_atomically(folder / "report.html", [report_html(outcome)])
