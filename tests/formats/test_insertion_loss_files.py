"""Readings of insertion loss, as people write them down, through the command line."""

import math

import pytest

RATIOS = [0.99665, 0.99637, 0.99666, 0.99640, 0.99667, 0.99639, 0.99669, 0.99641, 0.99668]
STATES = ["out", "in"] * 5


def rows(form, header=""):
    lines = (
        form.format(n=n + 1, ratio=ratio, db=-20 * math.log10(ratio), state=STATES[n], warm=n * n)
        for n, ratio in enumerate(RATIOS)
    )
    return "\n".join([header, *lines, ""]).lstrip("\n")


BARE = rows("{ratio:.5f}")
LINES = BARE.splitlines(keepends=True)


@pytest.fixture
def reduce(cli, saved):
    return lambda content: cli("reduce", "insertion-loss", saved(content), "--json")


@pytest.mark.parametrize(
    "content",
    [
        "9\n" + BARE,
        "Part 239 at 2295 MHz\n" + BARE,
        "".join([*LINES[:5], "\n", *LINES[5:]]),
        rows("{n}. {ratio}"),
        rows(",{ratio}"),
        rows("{state},{ratio}"),
        rows("{ratio:.3%}"),
        rows("{ratio} {state}", "ratio state"),
        rows("{ratio},{warm}", "ratio,T"),
        rows("2024-03-01,{ratio}", "date,ratio"),
        rows("{db:.10f}", "ratio (dB)"),
        rows("{db:.10f}", "Attenuation [dB]"),
    ],
)
def test_one_set_in_any_form(reduce, content):
    result = reduce(content)
    assert result.json["loss_db"] == pytest.approx(reduce(BARE).json["loss_db"], rel=1e-6)
    assert len(result.json["sets"]) == 1
    assert not result.warnings


def test_states_count_under_any_heading(reduce):
    header, _, *rest = rows("{state},{ratio}", "position,ratio").splitlines(keepends=True)
    assert reduce("".join([header, *rest])).json["loss_db"] == pytest.approx(0.0024, abs=2e-4)


@pytest.mark.parametrize("between", ["\n", "# second set\n", "ratio\n"])
def test_sets_parted_only_by_a_break_do_not_cancel(reduce, between):
    result = reduce(f"ratio\n{BARE}{between}{BARE}").json
    assert len(result["sets"]) == 2
    assert result["loss_db"] == pytest.approx(reduce(BARE).json["loss_db"])


def test_sets_run_together_are_flagged(reduce):
    (warning,) = reduce(BARE + BARE).json["warnings"]
    assert warning["code"] == "order-upset" and "line 10" in warning["message"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("".join([*LINES[:4], "\n", *LINES[5:]]), "line 6: in and out change places"),
        (rows("{db:.5f}"), "--rename 1=db"),
        (rows("{ratio},{ratio}"), "one reading on each line"),
        (rows("{ratio}", "ratio (V)"), "a pure number"),
    ],
)
def test_what_could_be_misread_is_refused(reduce, content, message):
    result = reduce(content)
    assert result.status == 2 and message in result.err


def test_the_readers_doubts_reach_the_result(reduce):
    assert "last-line-unended" in reduce(rows("{ratio}") + "0.9964").warnings
