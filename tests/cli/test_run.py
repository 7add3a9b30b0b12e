import subprocess
import sys
from pathlib import Path

import pytest

from benchctl import plugins
from benchctl.cli.main import COMMANDS
from tests.served import PART_239

pytestmark = pytest.mark.usefixtures("no_plots")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(cli, command):
    done = cli(command, "--help")
    assert done.status == 0 and f"benchctl {command}" in done.out


@pytest.mark.parametrize("kind", ["method", "planner", "procedure", "driver", "simulator"])
def test_every_entry_point_loads(kind):
    assert all(plugins.load(kind, name) for name in plugins.names(kind))


def test_help_lists_settings_with_units_and_defaults(cli):
    text = cli("run", "insertion-loss", "--help").out
    assert all(each in text for each in ("sets=5", "frequency=2.295GHz", "loss_db=0.00239"))


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--set", "set=3"], "did you mean 'sets'"),
        (["--set", "sets"], "KEY=VALUE"),
        (["--set", "readings=3"], "from 4"),
        (["--set", "sets=2.5"], "whole number"),
        (["--set", "frequency=2295"], "needs a unit"),
        (["--set", "frequency=3mm"], "not a unit that fits"),
        (["--set", "power=50mW"], "max_power"),
        (["--set", "common_supply=maybe"], "true or false"),
        (["--bench", "manul"], "did you mean 'manual'"),
        (["--bench", "lab.toml"], "does not exist"),
        (["--bench", "manual", "--sim", "seed=1"], "is real"),
    ],
)
def test_bad_usage_is_named_and_writes_nothing(cli, words, complaint):
    done = cli("run", "insertion-loss", *words)
    assert (done.status, done.out) == (2, "")
    assert complaint in done.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[roles\n", "line 1"),
        ("[rolez]\n", "did you mean 'roles'"),
        ("format = 2\n[roles]\n", "newer benchctl"),
        ('[roles]\nsource = "manual"\n', "nothing plays s1"),
        ('[roles]\nvswr_metre = "manual"\n', "did you mean 'vswr_meter'"),
        ('[roles]\nsource = "generator"\n', "roles.source: unknown instrument"),
        ('[instruments.m]\ndriver = "hp34401"\n[roles]\n', "did you mean 'hp34401a'"),
        ("[limits]\nmax_power = 10\n[roles]\n", "limits: max_power"),
        ("[settings.insertion-loss]\nset = 1\n[roles]\n", "did you mean 'sets'"),
    ],
)
def test_a_bad_bench_file_is_named_with_its_key(cli, text, complaint):
    Path("lab.toml").write_text(text)
    done = cli("run", "insertion-loss", "--bench", "lab.toml", "--set", "common_supply=true")
    assert done.status == 2
    assert "lab.toml" in done.err and complaint in done.err


def test_piped_lines_answer_the_prompts_and_their_end_aborts(cli):
    typed = "\n" * 3 + "".join("\n" * 5 + ratio + "\n" for ratio in PART_239[:4])
    words = ["run", "insertion-loss", "--bench", "manual", "--set", "set_up=false", "--out", "run"]
    done = subprocess.run(
        [sys.executable, "-m", "benchctl", *words], input=typed.encode(), capture_output=True
    )
    assert done.returncode == 130
    assert b"\x1b" not in done.stderr and b"the input ended at a prompt" in done.stderr
    assert cli("show", "run", "--json").json["readings"] == 4


@pytest.mark.parametrize(
    ("fault", "ending"), [("", "finished 0"), ("overload+forever", "failed 3")]
)
def test_the_log_and_the_closing_command_tell_how_it_ended(cli, fault, ending):
    Path("tell.py").write_text(
        "import os\n"
        "facts = os.environ['BENCHCTL_STATUS'], os.environ['BENCHCTL_EXIT_STATUS']\n"
        "print(*facts, file=open('told', 'w'))"
    )
    words = ["--set", "sets=1", "--sim", f"fault={fault}", "--log", "night.log"]
    cli("run", "insertion-loss", *words, "--on-end", f'"{sys.executable}" tell.py')
    assert Path("told").read_text().strip() == ending
    assert "reading 1 of 11" in Path("night.log").read_text(encoding="utf-8")


def test_a_run_whose_readings_give_no_result_does_not_exit_0(cli):
    done = cli("run", "long-sample", "--set", "length=1in", "--json")
    assert (done.status, done.json["status"], done.json["tan_delta"]) == (2, "finished", None)
