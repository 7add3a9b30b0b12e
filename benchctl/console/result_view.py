"""An outcome on the page. Everything goes in as text, never as markup."""

from nicegui import ui

from benchctl.console.frame import box, heading
from benchctl.console.pictures import Picture, Result
from benchctl.report.outcome import Outcome, Table

VERDICTS = {"PASS": ("✓", "pass"), "FAIL": ("✕", "fail")}
_MOST_ROWS = 30


def show_picture(picture: Picture | None) -> None:
    if picture:
        with box("card", "figure"):
            heading(picture.title, 2)
            box(tag="img").props.update(src=picture.url, alt=picture.title)
            ui.label(picture.note).classes("hint")


def show_summary(outcome: Outcome) -> None:
    if outcome.passed is not None:
        word = "PASS" if outcome.passed else "FAIL"
        mark, style = VERDICTS[word]
        ui.label(f"{mark} {word}").classes(f"chip judged {style}")
    ui.label(outcome.headline).classes("headline")
    with box("details"):
        for line in outcome.details:
            ui.label(line)
    show_warnings(outcome)


def show_warnings(outcome: Outcome) -> None:
    for warning in outcome.warnings:
        if warning.code != "incomplete":  # the page says so itself
            ui.label(f"Warning: {warning.message}").classes("warning")


def show_sections(result: Result | None) -> None:
    if result is None:
        return
    with box("sections"):
        for picture in result.pictures:
            show_picture(picture)
        for section in result.outcome.sections:
            if isinstance(section, Table) and section.brief:
                show_table(section)


def show_table(table: Table) -> None:
    with box("card tabular"):
        heading(table.title, 2)
        width = max(map(len, (table.header, *table.rows)))
        labels = table.header or [""] * width
        columns = [
            {"name": str(at), "field": str(at), "label": label, "align": "left"}
            for at, label in enumerate(labels)
        ]
        rows = [
            {"id": number, **{str(at): cell for at, cell in enumerate(row)}}
            for number, row in enumerate(table.rows)
        ]
        paging = _MOST_ROWS if len(rows) > _MOST_ROWS else None
        shown = ui.table(columns=columns, rows=rows, pagination=paging)
        shown.props("flat dense wrap-cells" + " hide-header" * (not table.header))
        ui.label(table.note).classes("hint")
