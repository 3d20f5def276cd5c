import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
TRACKING = ROOT / "docs" / "tracking.md"
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def python_blocks(page):
    return [code for kind, code in FENCED.findall(page.read_text("utf-8")) if kind == "python"]


@pytest.fixture
def untracked(monkeypatch):
    """Tracking has tests of its own, and costs seconds a study."""
    from complement.study.reporting.observer import Observer

    original = Observer.__init__
    monkeypatch.setattr(
        Observer, "__init__", lambda self, folder, _, draw: original(self, folder, False, draw)
    )


def test_the_code_on_the_tracking_page_runs():
    """It sets MLflow's global state, so it gets a process of its own."""
    code = "\n".join(python_blocks(TRACKING))
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert Path("mlflow.db").exists()


@pytest.mark.parametrize(
    "page", [p for p in PAGES if python_blocks(p) and p != TRACKING], ids=lambda p: p.name
)
def test_the_code_on_a_page_runs_from_top_to_bottom(page, untracked):
    if "ccx" in "".join(python_blocks(page)) and not shutil.which("ccx"):
        pytest.skip("CalculiX is not installed")
    names = {"__name__": "__main__"}
    for number, code in enumerate(python_blocks(page), 1):
        exec(compile(code, f"{page.name}, block {number}", "exec"), names)
    assert len(names) > 2


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_prints_an_estimate(script, untracked, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"Failure probability +[1-9]\.\d+e-0", capsys.readouterr().out)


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
