import json
import re
import runpy
import shlex
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
import typer

from complement import comparison
from complement.cli import app

ROOT = Path(__file__).resolve().parents[1]
DOCS, EXAMPLES = ROOT / "docs", ROOT / "examples"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.rglob("*.md")), EXAMPLES / "README.md"]
TRACKING, TUTORIAL = DOCS / "tracking.md", DOCS / "tutorial.md"
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page, language="python"):
    return [code for kind, code in FENCED.findall(page.read_text("utf-8")) if kind == language]


@pytest.fixture
def untracked(monkeypatch):
    """Tracking has tests of its own, and costs seconds a study."""
    from complement.study.reporting.observer import Observer

    original = Observer.__init__
    monkeypatch.setattr(
        Observer, "__init__", lambda self, folder, _, draw: original(self, folder, False, draw)
    )
    monkeypatch.setattr(comparison, "compare", partial(comparison.compare, tracking=False))


def test_the_code_on_the_tracking_page_runs():
    """It sets MLflow's global state, so it gets a process of its own."""
    code = "\n".join(blocks(TRACKING))
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert Path("mlflow.db").exists()


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p) and p not in (TRACKING, TUTORIAL)], ids=lambda p: p.name
)
def test_the_code_on_a_page_runs_from_top_to_bottom(page, untracked):
    names = {"__name__": "__main__"}
    for number, code in enumerate(blocks(page), 1):
        exec(compile(code, f"{page.name}, block {number}", "exec"), names)
    assert len(names) > 2


def test_the_notebook_is_the_tutorial_and_gives_what_that_says():
    notebook = json.loads((EXAMPLES / "tutorial.ipynb").read_text("utf-8"))
    made = runpy.run_path(str(DOCS / "site" / "refresh.py"))["notebook"]
    assert notebook == made(TUTORIAL.read_text("utf-8")), "run docs/site/refresh.py"
    cells = ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert cells == [code.strip() for code in blocks(TUTORIAL)]
    names = {}
    for code in cells:
        exec(code, names)
    sampled = 1.43e-3  # By importance sampling on the function itself, to 2 %.
    printed = float(re.search(r"probability +(\S+)", blocks(TUTORIAL, "text")[0])[1])
    assert [names["result"].pf, printed] == pytest.approx([sampled] * 2, rel=0.1)
    assert names["form"].pf == pytest.approx(sampled * 2 / 3, rel=0.05)
    assert names["second"].n_calls < names["result"].n_calls < names["form"].n_calls
    assert names["sized"].meets_target and Path("column.html").exists()


def test_every_command_in_the_manual_has_flags_that_exist():
    commands = typer.main.get_command(app).commands
    lines = [line for page in PAGES for code in blocks(page, "sh") for line in code.splitlines()]
    typed = [line.partition(" > ")[0] for line in lines if line.startswith("complement ")]
    assert len(typed) > 20
    for _, name, *words in (shlex.split(line, comments=True) for line in typed):
        flags = {flag for parameter in commands[name].params for flag in parameter.opts}
        assert {word for word in words if word.startswith("-")} <= flags, name


def test_every_example_is_in_the_index():
    index = (EXAMPLES / "README.md").read_text("utf-8")
    files = [path for kind in ("py", "toml", "ipynb") for path in EXAMPLES.rglob(f"*.{kind}")]
    assert [f for f in files if f"({f.relative_to(EXAMPLES).as_posix()})" not in index] == []


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda p: p.name)
def test_an_example_prints_an_estimate(script, untracked, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"[1-9]\.\d+e-0|Coverage", capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_every_link_leads_somewhere(page):
    text = FENCED.sub("", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
            assert anchor in slugs, f"{path}#{anchor}"
