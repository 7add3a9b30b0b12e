"""An outcome as plain text."""

import re

from benchctl.report.outcome import Outcome, Table


def printable(text: str) -> str:
    """Users' text may hold escape sequences, which a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def table_text(table: Table) -> str:
    rows = [list(row) for row in (table.header, *table.rows) if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return printable("\n".join(line for line in (table.title, *lines, table.note) if line))


def summary_text(outcome: Outcome) -> str:
    blocks = ["\n".join((outcome.title, f"  {outcome.headline}"))]
    blocks[0] += "".join(f"\n  {line}" for line in outcome.details)
    blocks += [
        table_text(section)
        for section in outcome.sections
        if isinstance(section, Table) and section.brief
    ]
    if outcome.warnings:
        blocks.append("\n".join(f"WARNING [{w.code}] {w.message}" for w in outcome.warnings))
    return printable("\n\n".join(blocks))
