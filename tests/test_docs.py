"""The manual's commands and Python run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.conftest import ROOT

PAGES = {page.name: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def blocks(name, language):
    text = PAGES[name].read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.usefixtures("no_plots")
@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "console")])
def test_the_commands_shown_work(cli, examples, name):
    shutil.copytree(examples, "examples")
    lines = "".join(blocks(name, "console")).replace("\\\n", " ").splitlines()
    commands = [shlex.split(line[2:], comments=True) for line in lines if line.startswith("$ ")]
    assert commands
    for words in commands:
        assert words[0] == "benchctl" or words[:2] == ["python", "start.py"]
        done = cli(*words[1 + (words[0] == "python") :])
        assert done.status in (0, 1), f"{shlex.join(words)}: {done.err}"


@pytest.mark.usefixtures("no_plots")
def test_the_python_shown_works():
    for code in blocks("python.md", "python"):
        exec(code, {})
    assert len(list(Path("runs").glob("*/report.html"))) == 2


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    targets = re.findall(
        r"\]\((?!https?:)([^)#]*)(?:#[^)]*)?\)", PAGES[name].read_text(encoding="utf-8")
    )
    assert not [target for target in targets if not (PAGES[name].parent / target).exists()]
