"""Sets of readings from users' tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchctl.analysis.common import DB_PER_NEPER, Flags, Floats
from benchctl.analysis.insertion_loss.fit import FEWEST_READINGS, ReadingSet, ratio_to_db
from benchctl.errors import InputError
from benchctl.formats.table import DataTable

HIGHEST_RATIO = 1.2  # dividers with an over-range decade reach 1.1
_STATES = {"in": True, "even": True, "out": False, "odd": False}
_PROBABLE_ERROR = ("pe_db", "pe", "pe_loss", "pe_l", "probable error")


def holds_finished_sets(table: DataTable) -> bool:
    return table.find(*_PROBABLE_ERROR) is not None


def finished_sets(tables: Sequence[DataTable]) -> tuple[list[str], Floats, Floats]:
    losses, errors = [], []
    for table in tables:
        if not holds_finished_sets(table):
            raise InputError(f"{table.path} holds readings, which cannot join finished sets")
        losses.append(table.numbers(table.require("loss_db", "loss", "l"), "dB"))
        errors.append(table.numbers(table.require(*_PROBABLE_ERROR), "dB"))
        _refuse_first(table, errors[-1] <= 0, "a probable error must be above zero")
    losses_db = np.concatenate(losses)
    return [str(n + 1) for n in range(len(losses_db))], losses_db, np.concatenate(errors)


def reading_sets(tables: Sequence[DataTable]) -> tuple[list[ReadingSet], float]:
    """The sets, and the divider's ratio with the part out (1 where only dB are given)."""
    sets: list[ReadingSet] = []
    for table in tables:
        for each in _sets_of(table):
            if len(each.level_db) < FEWEST_READINGS:
                raise InputError(
                    f"{table.path}: too few readings in set {each.label}: {len(each.level_db)}, "
                    f"where a loss, a drift and an uncertainty need at least {FEWEST_READINGS}"
                )
            sets.append(each if len(tables) == 1 else replace(each, label=str(len(sets) + 1)))
    if _value_column(tables[0])[1]:
        return sets, float(10 ** (-sets[0].level_db.min() / 20))
    return sets, 1.0


def _value_column(table: DataTable) -> tuple[int, bool]:
    """The readings' column, and whether it holds ratios rather than dB."""
    if (column := table.find("ratio", "ratio r", "r", "divider ratio", "ratios")) is not None:
        return column, True
    if (column := table.find("db", "y", "level_db", "reading_db")) is not None:
        return column, False
    if table.find("loss_db") is not None:
        raise InputError(f"{table.path}: finished sets need a column 'pe_db' beside 'loss_db'")
    if len(table.names) == 1 and table.unit(0) is None:
        return 0, True
    raise InputError(f"{table.path}: head the readings' column 'ratio' or 'db'")


def _sets_of(table: DataTable) -> Iterator[ReadingSet]:
    if not len(table):
        raise InputError(f"{table.path} holds no readings")
    column, is_ratio = _value_column(table)
    values = table.numbers(column, None if is_ratio else "dB")
    is_deck = is_ratio and len(table.names) == 1 and values[0] > 1 and values[0].is_integer()
    groups = _deck_groups(table, values) if is_deck else _labelled_groups(table)
    time_column = table.find("time", "time_s", "timestamp", "elapsed", "t", "date", "datetime")
    time_s = None if time_column is None else table.times_s(time_column)
    part_in = _states(table)
    for label, rows in groups.items():
        own = values[rows]
        if is_ratio:
            _refuse_first(table, own <= 0, "a ratio must be above zero", rows)
            too_high = f"a divider's ratio cannot exceed {HIGHEST_RATIO}; is the point misplaced?"
            _refuse_first(table, own > HIGHEST_RATIO, too_high, rows)
        if time_s is not None:
            backwards = np.diff(time_s[rows], prepend=-np.inf) < 0
            _refuse_first(table, backwards, "the time goes backwards within a set", rows)
        yield ReadingSet(
            label,
            ratio_to_db(own) if is_ratio else own,
            np.arange(len(rows)) % 2 == 1 if part_in is None else part_in[rows],
            None if time_s is None else time_s[rows],
            _last_place(own) * (DB_PER_NEPER / own.min() if is_ratio else 1),
        )


def _deck_groups(table: DataTable, cards: Floats) -> dict[str, list[int]]:
    """The 1966 deck: a count, then that many ratios, repeated."""
    groups: dict[str, list[int]] = {}
    row = 0
    while row < len(cards):
        count, left = cards[row], len(cards) - row - 1
        if count < 2 or not count.is_integer():
            raise InputError(
                f"{table.where(row)}: expected the next set's count, not {count:g}; "
                "the set before holds more ratios than its count says"
            )
        if count > left:
            raise InputError(f"{table.where(row)}: the count is {count:g}, but {left} lines follow")
        groups[str(len(groups) + 1)] = list(range(row + 1, row + 1 + int(count)))
        row += int(count) + 1
    return groups


def _labelled_groups(table: DataTable) -> dict[str, list[int]]:
    column = table.find("set", "set no", "set number")
    groups: dict[str, list[int]] = {}
    label = "1"
    for row, cell in enumerate([""] * len(table) if column is None else table.text(column)):
        label = cell or label  # people write a set's number on its first row only
        groups.setdefault(label, []).append(row)
    return groups


def _states(table: DataTable) -> Flags | None:
    column = table.find("state", "in/out", "part state")
    if column is None:
        return None
    words = [cell.lower() for cell in table.text(column)]
    strange = np.array([word not in _STATES for word in words])
    _refuse_first(table, strange, "the state must be 'in' or 'out'")
    return np.array([_STATES[word] for word in words])


def _last_place(values: Floats) -> float:
    """The decimal place to which the values were rounded."""
    places = (n for n in range(2, 9) if np.allclose(values, values.round(n), rtol=0, atol=1e-12))
    return 10.0 ** -next(places, 12)


def _refuse_first(table: DataTable, bad: Flags, why: str, rows: Sequence[int] = ()) -> None:
    if bad.any():
        first = int(bad.argmax())
        raise InputError(f"{table.where(rows[first] if rows else first)}: {why}")
