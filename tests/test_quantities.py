import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchctl.errors import InputError
from benchctl.quantities import format_quantity, parse_band, parse_number, parse_quantity


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (".99665", 0.99665),
        ("0,99665", 0.99665),
        ("\u200e−1,5e−3\xa0", -0.0015),
        ("１．５", 1.5),
        ("5.", 5),
    ],
)
def test_numbers_as_typed(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1e999", "1_000", "2,295", "1.2.3", "0x10", "1 2", "²"]
)
def test_what_is_not_surely_a_number(text):
    with pytest.raises(InputError):
        parse_number(text)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("0.25in", "m", 0.00635),
        ('0,25"', "m", 0.00635),
        ("10 mils", "m", 254e-6),
        ("6.35 Millimetres", "m", 0.00635),
        ("5µm", "m", 5e-6),
        ("9.2 GHZ", "Hz", 9.2e9),
        ("100mHz", "Hz", 0.1),
        ("100MHz", "Hz", 1e8),
        ("12 hours", "s", 43200),
        ("10 msec", "s", 0.01),
        ("−10 dBm", "W", 1e-4),
        ("2 mdB", "dB", 0.002),
        ("0.002", "dB", 0.002),
    ],
)
def test_quantities(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("5", "m"),
        ("5m", "s"),
        ("5 Hz", "s"),
        ("9200mhz", "Hz"),
        ("9.2G", "Hz"),
        ("1MW", "W"),
        ("1e308GHz", "Hz"),
    ],
)
def test_a_missing_wrong_or_doubtful_unit_is_refused(text, unit):
    with pytest.raises(InputError):
        parse_quantity(text, unit)


def test_bands():
    assert parse_band("400MHz:9,7GHz") == (4e8, 9.7e9)
    with pytest.raises(InputError, match="low to high"):
        parse_band("2GHz:1GHz")


@given(st.floats(1e-15, 1e12), st.sampled_from(["m", "s", "Hz", "W", "V"]))
def test_what_is_shown_reads_back(value, unit):
    assert parse_quantity(format_quantity(value, unit), unit) == pytest.approx(
        value, rel=1e-5, abs=0
    )
