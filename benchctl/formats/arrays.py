"""Arrays as the files that the reader takes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from benchctl.errors import InputError
from benchctl.formats.writing import csv_lines, write_atomically


def write_arrays(stem: Path, columns: Mapping[str, Any]) -> Path:
    """One table; or, for a mapping of tables, a folder of them. Returns its path."""
    if columns and all(isinstance(each, Mapping) for each in columns.values()):
        stem.mkdir()
        for name, table in columns.items():
            if not name.isidentifier():
                raise InputError(f"{name!r} is not the name of a waveform")
            write_arrays(stem / name, table)
        return stem
    plain: dict[str, Any] = {}
    for name, values in columns.items():
        array = np.asarray(values)
        parts = (
            {f"{name} re": array.real, f"{name} im": array.imag} if np.iscomplexobj(array) else {}
        )
        plain |= parts or {name: array}
    shapes = {array.shape for array in plain.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        raise InputError("give columns of one dimension, all of one length")
    # As text, a NaN stays a gap, where an empty row would be skipped and close the gap.
    cells = (
        [cell if cell == cell else "nan" for cell in array.tolist()] for array in plain.values()
    )
    path = stem.with_suffix(".csv")
    write_atomically(path, csv_lines(list(plain), zip(*cells, strict=True)))
    return path
