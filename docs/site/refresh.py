"""Remake the pictures, the tutorial's results and its notebook: python docs/site/refresh.py

After a block of the tutorial's code, a `text` block gets what it prints, and a picture its value.
"""

import ast
import io
import json
import re
import runpy
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

DOCS = Path(__file__).resolve().parents[1]
EXAMPLES = DOCS.parent / "examples"
TUTORIAL, NOTEBOOK = DOCS / "tutorial.md", EXAMPLES / "tutorial.ipynb"
STEP = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<printed>.*?)```\n|\n!\[[^\]]*\]\((?P<picture>[^)]*)\)\n)?",
    re.DOTALL,
)


def notebook(tutorial):
    """The tutorial's text and code as cells, with no outputs."""
    cells, parts = [], STEP.split(tutorial)
    for text, code in zip(parts[::4], [*parts[1::4], ""], strict=True):
        text = re.sub(r" The same steps are in\s\[a notebook\]\S*", "", text)
        text = re.sub(r"\]\((?=[\w-]+\.md)", "](../docs/", text)
        for kind, source in ("markdown", text), ("code", code):
            cell = {"cell_type": kind, "id": f"cell-{len(cells)}", "metadata": {}}
            cell |= {"execution_count": None, "outputs": []} if kind == "code" else {}
            if source.strip():
                cells.append(cell | {"source": source.strip().splitlines(keepends=True)})
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    return {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


def save(figure, name):
    figure.savefig(DOCS / name, dpi=110)


def run(step, names):
    """Run one block, and give its text with what it printed now."""
    with redirect_stdout(io.StringIO()) as printed:
        exec(step["code"], names)
    if step["picture"]:
        save(eval(ast.unparse(ast.parse(step["code"]).body[-1]), names), step["picture"])
    if step["printed"] is None:
        return step[0]
    return f"```python\n{step['code']}```\n\n```text\n{printed.getvalue()}```\n"


def main():
    from complement import analyze, catalogue
    from complement.report import Report

    names = {}
    tutorial = STEP.sub(lambda step: run(step, names), TUTORIAL.read_text("utf-8"))
    TUTORIAL.write_text(tutorial, "utf-8")
    cells = json.dumps(notebook(tutorial), indent=1, ensure_ascii=False)
    NOTEBOOK.write_text(f"{cells}\n", "utf-8")

    fitted = runpy.run_path(str(EXAMPLES / "tails.py"))["fitted"]
    save(Report(fitted).plot("data"), "images/fit.png")
    curve = runpy.run_path(str(EXAMPLES / "sizing.py"))["curve"]
    save(Report(curve).plot("curve"), "images/sweep.png")
    oscillator = analyze(catalogue.load("oscillator"), seed=1, tracking=False)
    save(Report(oscillator).plot("activations"), "images/activations.png")


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        main()
