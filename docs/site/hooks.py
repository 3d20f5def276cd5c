"""What MkDocs needs so that the same Markdown reads well in the repository and, offline, as a site.

Files outside docs/ that a page links to become pages, and equations become MathML.
"""

import html
import posixpath
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
LINK = re.compile(r"(?<=\]\()[^):#\s]+(?=[)#])")
EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
LANGUAGES = {".py": "python", ".toml": "toml", ".sh": "sh"}


def address(path):
    """Where a file of the repository is among the site's sources."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    name = path.relative_to(ROOT).as_posix()
    return name if path.suffix in (".md", ".ipynb") else f"{name}.md"


def linked(path):
    """The files that a Markdown page links to."""
    links = LINK.findall(path.read_text("utf-8")) if path.suffix == ".md" else []
    return [target for link in links if (target := (path.parent / link).resolve()).is_file()]


def listing(path):
    """A page that shows a file, and links to a copy of it."""
    return (
        f"---\nsearch:\n  exclude: true\n---\n\n# {path.relative_to(ROOT).as_posix()}\n\n"
        f'<a href="{path.name}" download>Download</a>\n\n'
        f"````{LANGUAGES.get(path.suffix, 'text')}\n{path.read_text('utf-8')}````\n"
    )


def on_files(files, config):
    waiting = [target for page in DOCS.rglob("*.md") for target in linked(page)]
    while waiting:
        path = waiting.pop()
        if path.is_relative_to(DOCS) or files.get_file_from_path(address(path)):
            continue
        name = path.relative_to(ROOT).as_posix()
        files.append(File(name, str(ROOT), config.site_dir, config.use_directory_urls))
        if name != address(path):
            files.append(File.generated(config, address(path), content=listing(path)))
        waiting += linked(path)
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.generated_by:
        return markdown
    folder, here = Path(page.file.abs_src_path).parent, posixpath.dirname(page.file.src_uri)

    def relinked(link):
        target = (folder / link[0]).resolve()
        return posixpath.relpath(address(target), here or ".") if target.is_file() else link[0]

    return LINK.sub(relinked, markdown)


def on_page_content(content, **_):
    def mathml(found):
        return convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")

    return EQUATION.sub(mathml, content)
