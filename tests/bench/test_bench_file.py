"""Bench files as people save and mistype them, and the manual's list of their keys."""

import re
from pathlib import Path

import pytest

from benchctl import plugins
from benchctl.bench.bench_file import InstrumentEntry, load_bench
from benchctl.errors import InputError
from tests.conftest import ROOT

TEXT = """name = "Müller's bench"  # ±1 µV
[instruments.meter]
driver = "hp34401a"
address = "GPIB::7"
timeout = "2s"
[roles]
null_meter = "meter"
"""


def load(text, encoding="utf-8"):
    Path("bench.toml").write_bytes(text.encode(encoding))
    return load_bench("bench.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_it_is_read_as_windows_saves_it(encoding):
    bench = load(TEXT.replace("\n", "\r\n").replace(" = ", "\xa0= "), encoding)
    assert bench.name == "Müller's bench"
    assert bench.instruments["meter"].entry.timeout == 2
    assert bench.route("meter").port == "GPIB0::7::INSTR"


def test_a_code_page_is_guessed_only_for_comments():
    assert load(TEXT.replace("ü", "ue"), "cp1252").name == "Mueller's bench"
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load(TEXT.replace("Müller", "Мюллер"), "cp1251")


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("name =", "nmae =", "did you mean 'name'"),
        ("hp34401a", "hp34401", "did you mean 'hp34401a'"),
        ('= "meter"', '= "metre"', "did you mean 'meter'"),
        ('"2s"', "2", "timeout"),
        ('"GPIB::7"', "GPIB::7", r"line 4.*address = GPIB::7"),
        ("Müller's bench", r"C:\lab", "single quotes"),
        ("name =", "format = 2\nname =", "newer benchctl"),
    ],
)
def test_a_slip_is_named(right, wrong, complaint):
    with pytest.raises(InputError, match=complaint):
        load(TEXT.replace(right, wrong))


def quoted_in(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return {
        word for span in re.findall(r"`([^`\n]+)`", text) for word in re.findall(r"[\w-]+", span)
    }


def test_the_manual_has_every_key_driver_and_option():
    keys = {*type(load_bench("sim").layout).model_fields, *InstrumentEntry.model_fields}
    assert keys - quoted_in("benches.md") == set()
    drivers = plugins.load_all("driver")
    models = (each.Options for each in drivers.values() if hasattr(each, "Options"))
    options = {key for model in models for key in model.model_fields}
    assert {*drivers, *options} - quoted_in("instruments.md") == set()
