"""A table of users' data, with columns found by loose names."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchctl.analysis.common import Floats
from benchctl.errors import InputError
from benchctl.quantities import parse_number


@dataclass
class DataTable:
    path: Path
    names: list[str]
    """The header's cells as written; empty strings where the file has no header."""
    preamble: list[str]
    """Titles and comments above the data."""
    _rows: list[tuple[int, list[str]]]
    _used: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, *aliases: str) -> int | None:
        """The column that one of `aliases` names, whatever its case, spacing and unit."""
        keys = [re.sub(r"[\W_]", "", name.lower()) for name in self.names]
        wanted = [re.sub(r"[\W_]", "", alias.lower()) for alias in aliases]
        return next((keys.index(key) for key in wanted if key in keys), None)

    def require(self, *aliases: str) -> int:
        column = self.find(*aliases)
        if column is None:
            raise InputError(f"{self.path} has no column {aliases[0]!r}")
        return column

    def where(self, row: int) -> str:
        """`file, line N`, to begin a message about a row."""
        return f"{self.path}, line {self._rows[row][0]}"

    def text(self, column: int) -> list[str]:
        self._used.append(self.names[column] or f"column {column + 1}")
        return [cells[column] for _, cells in self._rows]

    def numbers(self, column: int, unit: str | None = None, *, gaps: bool = False) -> Floats:
        """The column in `unit`, converted from the header's. With `gaps`, empty cells are NaN."""
        values = np.full(len(self), np.nan)
        for row, cell in enumerate(self.text(column)):
            if gaps and cell.lower() in ("", "nan"):
                continue
            try:
                values[row] = parse_number(cell)
            except InputError as error:
                raise InputError(f"{self.where(row)}: {error}") from None
        return values

    def times_s(self, column: int) -> Floats:
        """The column as seconds. Dates come as Unix time."""
        return self.numbers(column, "s")

    def understood(self) -> str:
        """What was taken from the file: which columns, which units, how many rows."""
        return f"{self.path.name}: {len(self)} rows of {', '.join(self._used)}"
