"""The files that one page has been given, in a temporary folder of their own."""

import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchctl.console.guard import MOST_UPLOAD_BYTES
from benchctl.console.station import require_no_file
from benchctl.errors import InputError
from benchctl.reduction import reduce_paths
from benchctl.report.outcome import Outcome, Table

MOST_FILES = 100
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)


def safe_name(name: str) -> str:
    """The name itself where it can be, since a waveform is known by it."""
    name = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name)[-80:].strip(" .")
    return f"_{name}" if not name or _WINDOWS_DEVICES.fullmatch(name) else name


def _in_natural_order(name: str) -> list[tuple[int, str]]:
    return [(int(digits or 0), text) for digits, text in re.findall(r"([0-9]*)([^0-9]*)", name)]


class Uploads:
    def __init__(self) -> None:
        self._temporary = tempfile.TemporaryDirectory(
            prefix="benchctl-", ignore_cleanup_errors=True
        )
        self._folder = Path(self._temporary.name)
        self._sizes: dict[str, int] = {}

    def names(self) -> list[str]:
        return list(self._sizes)

    def add(self, files: Sequence[tuple[str, bytes]]) -> None:
        """They follow the earlier ones, by name. An earlier one of the same name is replaced."""
        named = {safe_name(name): data for name, data in files}
        if len({name.casefold() for name in named}) < len(files):
            raise InputError("Two of those files have the same name. Rename one.")
        sizes = self._sizes | {name: len(data) for name, data in named.items()}
        if len(sizes) > MOST_FILES or sum(sizes.values()) > MOST_UPLOAD_BYTES:
            raise InputError(
                f"That is more than {MOST_FILES} files or {MOST_UPLOAD_BYTES / 1e6:g} MB. "
                "Remove some, or use 'benchctl reduce'."
            )
        for name in sorted(named, key=_in_natural_order):
            (self._folder / name).write_bytes(named[name])
            self._sizes[name] = len(named[name])

    def remove(self, name: str) -> None:
        if self._sizes.pop(name, None) is not None:
            (self._folder / name).unlink(missing_ok=True)

    def clear(self) -> None:
        for name in self.names():
            self.remove(name)

    def close(self) -> None:
        self._temporary.cleanup()

    def reduce(self, method: str, given: Mapping[str, Any]) -> Outcome:
        """An option may name one of the files, such as a calibration; that one is then no input."""
        options, inputs = dict(given), self.names()
        for key, typed in given.items():
            if typed in inputs:
                options[key] = str(self._folder / typed)
                inputs.remove(typed)
            else:
                require_no_file(typed)
        if not inputs:
            raise InputError("Drop a file in first.")
        paths = [self._folder / name for name in inputs]
        if len(paths) > 1 and any(path.stem.lower() == "short" for path in paths):
            paths = [self._folder]  # a set of waveforms
        try:
            outcome = reduce_paths(method, paths, options)
        except InputError as error:
            raise InputError(self._plain(str(error))) from error
        return replace(
            outcome,
            values=self._plain(outcome.values),
            details=self._plain(outcome.details),
            warnings=[replace(w, message=self._plain(w.message)) for w in outcome.warnings],
            sections=[
                replace(each, rows=self._plain(each.rows)) if isinstance(each, Table) else each
                for each in outcome.sections
            ],
        )

    def _plain(self, value: Any) -> Any:
        """Without the temporary folder, which means nothing to the reader."""
        if isinstance(value, str):
            folder = str(self._folder)
            return value.replace(folder + os.sep, "").replace(folder, "the dropped files")
        if isinstance(value, Mapping):
            return {key: self._plain(item) for key, item in value.items()}
        return list(map(self._plain, value)) if isinstance(value, list | tuple) else value
