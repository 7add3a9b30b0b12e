"""Dates and clock times as seconds, across midnight and changes to summer time.

Cells that differ only in their digits are written alike, so a pattern is matched once for each
way of writing, and numpy reads the digits of all such cells together.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.common import Floats
from benchctl.errors import InputError
from benchctl.formats.options import ReadOptions

HOUR_S, DAY_S = 3600, 86400
_MONTH_NAMES = "jan feb mar|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez"
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split(), 1)
    for name in names.split("|")
}
_ZONES_H = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONES_H |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5}
_ZONES_H |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? +)?"
_CLOCK = (
    r"(?P<hour>0{1,3}):(?P<minute>00)(?::(?P<second>00))?(?:[.,](?P<fraction>0{1,12}))?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = rf"(?: ?(?P<zone>{'|'.join(_ZONES_H)}))?(?: ?(?P<sign>[+-])(?P<zh>00):?(?P<zm>00)?)?"
_DATES = (
    r"(?P<year>0000)(?P<mark>[-/.])(?P<month>00?)(?P=mark)(?P<day>00?)",
    r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<middle>00?)(?P=mark) ?(?P<last>0000|00)",
    rf"{_WEEKDAY}(?P<day>00?)\.?[- ]?{_MONTH}[- ,]*(?P<year>0000|00)",
    rf"{_WEEKDAY}{_MONTH} +(?P<day>00?),? (?P<year>0000)",
)
_PATTERNS = (
    *(rf"{date}(?:(?:t|_|,? +){_CLOCK}{_ZONE})?" for date in _DATES),
    _CLOCK + _ZONE,
    rf"{_WEEKDAY}{_MONTH} +(?P<day>00?) {_CLOCK}{_ZONE} (?P<year>0000)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)[t_](?P<hour>00)(?P<minute>00)(?P<second>00)"
    rf"(?:\.(?P<fraction>0{{1,12}}))?{_ZONE}",
)
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"000000000")


class RowError(InputError):
    """A fault in one row, which the table turns into a line number."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = int(row)


@lru_cache(maxsize=1024)
def _match(form: bytes) -> re.Match[str] | None:
    """Matches a cell whose digits are all zeros. One character stands for each byte."""
    text = form.replace("\u202f".encode(), b"   ").replace("\xa0".encode(), b"  ")
    text_form = text.decode("latin-1").lower()
    patterns = (
        rf" *{pattern.replace('(?: ?(?P<half>', '(?: *(?P<half>')} *" for pattern in _PATTERNS
    )
    return next(filter(None, (re.fullmatch(each, text_form) for each in patterns)), None)


def _parts(cell: str) -> set[str]:
    if not 4 <= len(cell) < 48 or not re.search(r"[0-9].*[-:/. T_].*[0-9]", cell):
        return set()
    match = _match(cell.encode().translate(_DIGITS_TO_ZERO))
    return {name for name, text in match.groupdict().items() if text} if match else set()


def is_time(cell: str) -> bool:
    return bool(_parts(cell))


def is_date(cell: str) -> bool:
    """A date without a time of day."""
    return is_time(cell) and "hour" not in _parts(cell)


def is_clock(cell: str) -> bool:
    """A time of day without a date."""
    return is_time(cell) and not _parts(cell) & {"day", "first"}


@dataclass
class _Fields:
    """Cells taken apart. `date` has three rows, in the order written if `loose`, else y, m, d."""

    date: NDArray[np.int16]
    clock_s: Floats
    traits: frozenset[str]


def parse_times(
    blocks: Iterable[NDArray[np.bytes_]], options: ReadOptions, unit: str | None
) -> tuple[Floats, str]:
    """Seconds, and how they were understood. `unit` settles whether 12:30 ends in seconds."""
    pieces: list[_Fields] = []
    start = 0
    for cells in blocks:
        try:
            pieces.append(_take_apart(cells, pieces[0].traits if pieces else None, unit))
        except RowError as error:
            raise RowError(start + error.row, str(error)) from None
        start += len(cells)
    traits = pieces[0].traits
    times_s = np.concatenate([piece.clock_s for piece in pieces])
    if "dated" in traits:
        date = np.concatenate([piece.date for piece in pieces], axis=1)
        times_s, how = _with_dates(date, times_s, traits, options.date_order)
    else:
        times_s, how = _across_midnight(times_s, traits, unit)
    if "zoned" in traits:
        return times_s, how
    if options.timezone and "dated" in traits:
        return _from_zone(times_s, options.timezone), f"{how} in {options.timezone}"
    return _across_clock_changes(times_s, "dated" in traits, options.timezone, how)


def _alike(
    cells: NDArray[np.bytes_],
) -> Iterator[tuple[bytes, NDArray[np.intp] | slice, NDArray[np.uint8]]]:
    """Each way of writing, the rows written so, and their bytes."""
    codes = np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), -1)
    raw = codes.tobytes().translate(_DIGITS_TO_ZERO)
    forms = np.frombuffer(raw, cells.dtype)
    if raw == raw[: cells.itemsize] * len(cells):
        yield bytes(forms[0]), slice(None), codes
        return
    left = np.arange(len(cells))
    while len(left):
        same = forms == forms[0]
        yield bytes(forms[0]), left[same], codes[left[same]]
        left, forms = left[~same], forms[~same]


def _take_apart(
    cells: NDArray[np.bytes_], traits: frozenset[str] | None, unit: str | None
) -> _Fields:
    date, clock_s = np.zeros((3, len(cells)), np.int16), np.zeros(len(cells))
    valid = np.ones(len(cells), bool)
    for form, rows, codes in _alike(cells):
        match = _match(form)
        if match:
            written = _Written(match, codes)
            traits = written.traits if traits is None else traits
        if (
            not match
            or (written.traits ^ traits) & {"dated", "zoned", "loose"}
            or (written.traits ^ traits)
            and "dated" not in traits
        ):  # type: ignore[operator]
            valid[rows] = False
            break
        date[:, rows] = written.date()
        clock_s[rows], valid[rows] = written.clock_s(unit)
    if traits is None or not valid.all():
        row = int(np.argmin(valid))
        cell = cells[row].decode(errors="replace")
        raise RowError(row, f"{cell!r} is not a time like those above it; mend or remove the line")
    return _Fields(date, clock_s, traits)


class _Written:
    """Cells that are all written in one way."""

    def __init__(self, match: re.Match[str], codes: NDArray[np.uint8]) -> None:
        self._match, self._codes = match, codes
        self._has = has = {name: text for name, text in match.groupdict().items() if text}
        traits = {
            "dated": "day" in has or "first" in has,
            "loose": "first" in has,
            "dotted": "first" in has and has["mark"] == ".",
            "zoned": "zone" in has or "sign" in has,
            "two fields": "hour" in has and not has.keys() & {"second", "half", "fraction"},
        }
        self.traits = frozenset(name for name, holds in traits.items() if holds)

    def _number(self, name: str) -> NDArray[np.int64]:
        value = np.zeros(len(self._codes), np.int64)
        for place in range(*self._match.span(name)) if name in self._has else ():
            value *= 10
            value += self._codes[:, place] & 15
        return value

    def date(self) -> list[NDArray[np.int64]]:
        if "loose" in self.traits:
            return [self._number(name) for name in ("first", "middle", "last")]
        month = self._number("month") + _MONTHS.get(self._has.get("name", ""), 0)
        return [self._number("year"), month, self._number("day")]

    def clock_s(self, unit: str | None) -> tuple[Floats, NDArray[np.bool_]]:
        has = self._has
        hour, minute, second = map(self._number, ("hour", "minute", "second"))
        valid = (minute < 60) & (second <= 60)
        if (
            "second" not in has
            and "dated" not in self.traits
            and ("fraction" in has or unit == "s")
        ):
            hour, minute, second = 0 * hour, hour, minute
        if "half" in has:
            valid &= hour <= 12
            hour = hour % 12 + 12 * (has["half"] == "p")
        elif "dated" in self.traits:
            valid &= hour * 60 + minute <= 24 * 60
        east_min = (self._number("zh") * 60 + self._number("zm")) * int(has.get("sign", "+") + "1")
        east_min += 60 * _ZONES_H.get(has.get("zone", ""), 0)
        fraction = self._number("fraction") / 10.0 ** len(has.get("fraction", ""))
        return (hour * 60 + minute - east_min) * 60 + second + fraction, valid


def _with_dates(
    date: NDArray[np.int16], clock_s: Floats, traits: frozenset[str], asked: str | None
) -> tuple[Floats, str]:
    starts = np.flatnonzero(np.append(True, (date[:, 1:] != date[:, :-1]).any(axis=0)))
    orders = ["ymd"]
    if "loose" in traits:
        orders = [asked.lower()] if asked else ["dmy"] if "dotted" in traits else ["dmy", "mdy"]
    readings = {order: _days(date[:, starts], order) for order in orders}
    valid = {order: days for order, days in readings.items() if not np.isnan(days).any()}
    if not valid:
        row = max(starts[np.argmax(np.isnan(days))] for days in readings.values())
        raise RowError(row, "there is no such date; mend the line, or give --date-order")
    if len(valid) > 1 and len(starts) > 1:
        # A log that runs through midnight goes on into the next day, not the next month.
        overnight = (clock_s[starts[1:]] + DAY_S - clock_s[starts[1:] - 1] < DAY_S / 2).all()
        next_day = {order: days for order, days in valid.items() if (np.diff(days) == 1).all()}
        if not overnight or len(next_day) != 1:
            raise RowError(
                starts[1], "day and month could be either way round; give --date-order dmy or mdy"
            )
        valid = next_day
    order, days = next(iter(valid.items()))
    how = (
        "dates"
        if "loose" not in traits
        else f"dates ({order})"
        if len(valid) == 1
        else "times of one day"
    )
    return np.repeat(days * DAY_S, np.diff(starts, append=len(clock_s))) + clock_s, how


def _days(date: NDArray[np.int16], order: str) -> Floats:
    """Days since 1970; NaN for a date that does not exist."""
    year, month, day = (date[order.index(part)].astype(np.int64) for part in "ymd")
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = ((months + step).astype("datetime64[D]").astype(np.int64) for step in (0, 1))
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (first + day <= following)
    return np.where(exists & (year > 1900) & (year < 2200), first + day - 1, np.nan)


def _across_midnight(
    clock_s: Floats, traits: frozenset[str], unit: str | None
) -> tuple[Floats, str]:
    if (
        "two fields" in traits
        and unit not in ("s", "min", "h", "hh:mm")
        and (clock_s[0] == 0 or clock_s.max() > DAY_S)
    ):
        raise RowError(
            0, "the times could be min:s or h:min; give --rename with time_s or time_min"
        )
    steps_s = np.diff(clock_s, prepend=clock_s[0])
    # A spreadsheet shows a time as minutes and seconds, 59:58.5, and hides the hours.
    period_s = HOUR_S if clock_s.max() < HOUR_S and steps_s.min() < -0.9 * HOUR_S else DAY_S
    wraps = steps_s < -period_s / 2
    late = wraps & (steps_s + period_s > period_s / 4) & (clock_s - steps_s < 13 * HOUR_S)
    if late.any():
        raise RowError(
            np.argmax(late), "the clock goes back; write 24-hour times, or add AM and PM"
        )
    how = "clock times" + (" across midnight" if wraps.any() and period_s == DAY_S else "")
    return clock_s + period_s * np.cumsum(wraps), how


def _across_clock_changes(
    local_s: Floats, dated: bool, zone: str | None, how: str
) -> tuple[Floats, str]:
    """Local times from an unknown place. A clock put back shows; one put forward looks like a gap."""
    steps_s = np.diff(local_s)
    if len(steps_s) < 2 or (zone and not _has_summer_time(zone)):
        return local_s, how
    usual_s = float(np.median(steps_s[:1001]))
    slack_s = min(max(3 * usual_s, 60), HOUR_S / 2)
    for row in np.flatnonzero(np.abs(np.abs(steps_s - usual_s) - HOUR_S) < slack_s):
        before_s, after_s = local_s[row], local_s[row] + steps_s[row]
        back = steps_s[row] < usual_s
        # Clocks change on the hour, in the small hours, at a weekend in spring or autumn.
        change_s = (before_s // HOUR_S + 1) * HOUR_S
        when = datetime.fromtimestamp(max(change_s, 0), UTC)
        in_season = when.month in (3, 4, 9, 10, 11) and when.weekday() >= 4
        if (
            when.hour > 4
            or (dated and not in_season)
            or after_s < change_s + (-HOUR_S if back else HOUR_S)
        ):
            continue
        if not back and not zone:
            raise RowError(
                row + 1,
                "an hour is missing, as when summer time begins; give the --timezone of the log, "
                "such as Europe/Berlin, or UTC if the gap is real",
            )
        local_s[row + 1 :] += HOUR_S if back else -HOUR_S
        how += f", the clock put {'back' if back else 'forward'} an hour at row {row + 2}"
    return local_s, how


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo("UTC" if name.upper() == "UTC" else name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"--timezone {name!r} is unknown; write it as in Europe/Berlin or UTC"
        ) from None


def _has_summer_time(name: str) -> bool:
    return any(datetime(2020, month, 1, tzinfo=_zone(name)).dst() for month in (1, 7))


def _from_zone(local_s: Floats, name: str) -> Floats:
    zone = _zone(name)
    halves, index = np.unique(local_s // (HOUR_S / 2), return_inverse=True)
    epoch = datetime(1970, 1, 1, tzinfo=zone)
    walls = [epoch + timedelta(hours=half / 2) for half in halves]
    early_s, late_s = (
        np.array(
            [(wall.replace(fold=fold).utcoffset() or timedelta()).total_seconds() for wall in walls]
        )[index]
        for fold in (0, 1)
    )
    if (early_s < late_s).any():
        raise RowError(
            np.argmax(early_s < late_s), f"clocks in {name} skipped this time; check --timezone"
        )
    # An hour that comes twice is the second one from the row at which the clock goes back.
    twice = early_s > late_s
    rows = np.arange(len(local_s))
    went_back = twice & (
        np.diff(local_s, prepend=-np.inf)
        <= (0 if len(rows) > 1 and np.median(np.diff(local_s[:1001])) >= HOUR_S else -60)
    )
    second = np.maximum.accumulate(np.where(went_back, rows, -1)) > np.maximum.accumulate(
        np.where(twice, -1, rows)
    )
    return local_s - np.where(second, late_s, early_s)
