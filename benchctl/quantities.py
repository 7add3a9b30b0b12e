"""Typed values: numbers, and quantities with units such as `0.25in` or `9.2GHz`."""

import math
import re
from functools import cache
from typing import Any

from benchctl.errors import InputError

_NUMBER = r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
_MINUS_SIGNS = str.maketrans("−–‒﹣－", "-----")
_EXAMPLES = {"m": "0.25in or 6.35mm", "s": "30s or 12h", "Hz": "9.2GHz", "W": "1.5mW", "V": "45mV"}

# A registry of only these loads in milliseconds, and cannot take `mil` for an angle.
_DEFINITIONS = """
femto- = 1e-15 = f-
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = µ- = μ- = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
meter = [length] = m = metre
second = [time] = s = sec
watt = [power] = W
volt = [potential] = V
inch = 0.0254 * meter = in = inches
foot = 12 * inch = ft = feet
thou = inch / 1000 = _ = mil
minute = 60 * second = min
hour = 60 * minute = h = hr
day = 24 * hour = d
hertz = 1 / second = Hz
"""
# Spellings in the wrong case that can mean only one thing. `mhz` is not among them.
_SPELLINGS = {"hz": "Hz", "khz": "kHz", "ghz": "GHz"}


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.strip().splitlines())


def unit_factor(given: str, wanted: str) -> float | None:
    """What one `given` is in `wanted`, or None if it is no such unit."""
    if given == wanted:
        return 1.0
    if not given.isalpha():
        return None
    from pint import PintError

    try:
        unit = _registry().Unit(_SPELLINGS.get(given.lower(), given))
        return float(f"{_registry().Quantity(1.0, unit).m_as(wanted):.15g}")
    except (PintError, ValueError):
        return None


def parse_number(text: str) -> float:
    """A finite number, with a decimal point or comma. `2,295` could be either, and is refused."""
    cleaned = text.strip().translate(_MINUS_SIGNS)
    if not re.fullmatch(_NUMBER, cleaned):
        raise InputError(f"{text.strip()!r} is not a number")
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", cleaned):
        raise InputError(
            f"{cleaned!r} is ambiguous: write {cleaned.replace(',', '.')} "
            f"or {cleaned.replace(',', '')}"
        )
    value = float(cleaned.replace(",", "."))
    if not math.isfinite(value):
        raise InputError(f"{cleaned!r} is too large")
    return value


def parse_quantity(text: str, unit: str, *, bare: str | None = None) -> float:
    """A quantity in `unit` (m, s, Hz, W, V or dB).

    A number with no unit is refused, unless it is in dB or `bare` names the unit it then has.
    """
    example = _EXAMPLES.get(unit, f"1{unit}")
    match = re.fullmatch(rf"({_NUMBER})\s*([^\d\s.,].*)?", text.strip().translate(_MINUS_SIGNS))
    if not match:
        raise InputError(f"{text.strip()!r} is not a number with a unit, such as {example}")
    value, given = parse_number(match[1]), match[2] or bare
    if unit == "dB" and (given or "db").lower() == "db":
        return value
    if given is None:
        raise InputError(f"{text.strip()!r} needs a unit, as in {example}")
    if unit == "W" and given.lower() == "dbm" and abs(value) < 300:
        return 1e-3 * math.pow(10, value / 10)
    factor = unit_factor("in" if given in '"″' else given, unit)
    if factor is None or not math.isfinite(value * factor):
        raise InputError(f"{given!r} is not a unit that fits here; write it as in {example}")
    return float(f"{value * factor:.15g}")


def parse_positive(text: str, unit: str) -> float:
    value = parse_quantity(text, unit)
    if value <= 0:
        raise InputError(f"{text.strip()!r} must be above zero")
    return value


def parse_band(text: str) -> tuple[float, float]:
    """`0.4GHz:9.7GHz` as hertz."""
    low, colon, high = text.partition(":")
    if not colon:
        raise InputError(f"{text!r} is not a band; write it as in 0.4GHz:9.7GHz")
    band_hz = parse_quantity(low, "Hz"), parse_quantity(high, "Hz")
    if not 0 <= band_hz[0] < band_hz[1]:
        raise InputError(f"the band {text!r} must go from low to high")
    return band_hz


def format_quantity(value: float, unit: str, digits: int = 6) -> str:
    """The value with the prefix that suits it, in a form that `parse_quantity` reads back."""
    if unit == "s" and abs(value) >= 120:
        scale, name = (3600, "h") if abs(value) >= 7200 else (60, "min")
        return f"{value / scale:.{digits}g} {name}"
    if unit not in _EXAMPLES or value == 0:
        return f"{value:.{digits}g} {unit}".strip()
    prefixes = {-4: "p", -3: "n", -2: "u", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}
    power = min(max(math.floor(math.log10(abs(value)) / 3), -4), 3)
    return f"{value / 1000.0**power:.{digits}g} {prefixes[power]}{unit}"
