import ast
import re
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest

PAGE = Path(__file__).resolve().parents[1] / "docs" / "api.md"


def listed():
    """The names in the page's tables, by module."""
    names, module = {}, "complement"
    for line in PAGE.read_text("utf-8").splitlines():
        if cells := [re.findall(r"`([^`]+)`", cell) for cell in line.split("|")[1:-2]]:
            module = cells[0][0] if len(cells) == 2 and cells[0] else module
            names.setdefault(module, []).extend(cells[-1])
    return names


@pytest.mark.parametrize(("module", "names"), listed().items())
def test_every_public_name_can_be_imported(module, names):
    assert all(attrgetter(name)(import_module(module)) is not None for name in names)


@pytest.mark.parametrize(
    "module", ["complement", "complement.comparison", "complement.report", "surrogates"]
)
def test_all_that_a_package_exports_is_on_the_page(module):
    assert set(import_module(module).__all__) <= set(listed()[module])


def test_editors_and_type_checkers_see_the_names_that_load_late():
    module = import_module("complement")
    tree = ast.parse(Path(module.__file__).read_bytes())
    imported = {
        alias.name: getattr(import_module(node.module), alias.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("complement.")
        for alias in node.names
    }
    assert imported == {name: getattr(module, name) for name in module.__all__}
