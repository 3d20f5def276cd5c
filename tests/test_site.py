"""The manual's site, built strictly, and opened from its folder in a real browser."""

import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from urllib.parse import unquote, urldefrag

import pytest

pytestmark = pytest.mark.xdist_group("site")
ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 60_000  # Milliseconds.
CONTENTS = """() => {
    const all = (selector, read) => [...document.querySelectorAll(selector)].map(read);
    return {
        links: all("a[href]", link => link.href),
        loaded: all("script[src], link[href]", element => element.src || element.href),
        anchors: all("[id]", element => element.id),
        broken: all("img", image => image.naturalWidth ? "" : image.src).filter(Boolean),
        prose: all("article :is(p, li)", element => element.textContent).join("\\n"),
        described: all(".doc-contents:has(> p)", it => it.parentElement.querySelector("[id]").id),
    };
}"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder


@pytest.fixture(scope="module")
def pages(site, browser):
    """What each page holds, by its address. Scripts and styles are left out, to save time."""
    page, found = browser.new_page(offline=True, java_script_enabled=False), {}
    page.route("**/*.css", lambda route: route.abort())
    for path in sorted(set(site.rglob("*.html")) - {site / "404.html"}):
        page.goto(path.as_uri(), timeout=PATIENCE)
        found[path.as_uri()] = page.evaluate(CONTENTS)
    page.close()
    return found


def test_every_page_opens_with_no_broken_link_or_picture(site, pages):
    files = {path.as_uri() for path in site.rglob("*")}
    assert len(pages) > len(list((ROOT / "docs").rglob("*.md")))
    for address, page in pages.items():
        assert not page["broken"] and set(page["loaded"]) <= files, address
        for target, anchor in (urldefrag(link) for link in page["links"] if link[:4] != "http"):
            assert target in files, address
            assert not anchor or unquote(anchor) in pages[target]["anchors"], address


def test_no_table_list_or_equation_is_left_as_its_source(pages):
    for address, page in pages.items():
        assert not re.findall(r"\| ---|^- \w|\$\$|\\frac|```", page["prose"], re.MULTILINE), address


def test_the_reference_describes_every_exported_name(pages):
    described = {name for page in pages.values() for name in page["described"]}
    modules = "complement", "complement.comparison", "complement.methods.parts", "surrogates"
    assert {f"{m}.{name}" for m in modules for name in import_module(m).__all__} <= described


def test_equations_and_search_work_offline(site, browser):
    page, failed = browser.new_page(offline=True), []
    page.set_default_timeout(PATIENCE)
    page.on("requestfailed", lambda request: failed.append(request.url))
    page.goto((site / "theory.html").as_uri())
    above, below = (
        part.bounding_box() for part in page.locator("mfrac").first.locator("> *").all()
    )
    assert above["y"] + above["height"] < below["y"]
    page.get_by_placeholder("Search").press_sequentially("nastran8")
    page.locator(".md-search-result a[href*='solvers.html']").first.wait_for()
    assert failed == []
