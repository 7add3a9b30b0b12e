"""The one door through which every method reads users' files."""

import csv
from dataclasses import dataclass, field
from pathlib import Path

from benchctl.errors import InputError
from benchctl.formats.table import DataTable


@dataclass(frozen=True)
class ReadOptions:
    """Each field settles an ambiguity, and becomes an option of every `reduce` command."""

    encoding: str | None = field(default=None, metadata={"help": "the files' text encoding"})


class Reader:
    """Reads files, and remembers what it understood of them."""

    def __init__(self, options: ReadOptions | None = None) -> None:
        self.options = options or ReadOptions()
        self._tables: list[DataTable] = []

    def table(self, path: Path) -> DataTable:
        try:
            lines = path.read_text(self.options.encoding or "utf-8-sig").splitlines()
        except (OSError, UnicodeError) as error:
            raise InputError(f"cannot read {path}: {error}") from error
        comments = [line for line in lines if line.startswith("#")]
        rows = [
            (number, [cell.strip() for cell in next(csv.reader([line]))])
            for number, line in enumerate(lines, 1)
            if line.strip() and not line.startswith("#")
        ]
        if not rows:
            raise InputError(f"{path} holds no data")
        has_header = rows[0][1][0][:1].isalpha()
        names = rows.pop(0)[1] if has_header else [""] * len(rows[0][1])
        self._tables.append(DataTable(path, names, comments, rows))
        return self._tables[-1]

    def understood(self) -> list[str]:
        return [table.understood() for table in self._tables]
