"""Turns our docstrings into Markdown for the reference.

They have NumPy's sections, but an entry is `name : what it is`, since the types are in the
signature. NumPy's own parser would take those words for a type.
"""

import re

import griffe

HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
ENTRY = re.compile(r"^(\w[\w, ]*) : ", re.MULTILINE)


def as_markdown(docstring):
    text, *sections = HEADING.split(docstring)
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading == "Examples":
            body = f"```pycon\n{body.strip()}\n```"
        else:
            body = ENTRY.sub(lambda names: f"- `{names[1].replace(', ', '`, `')}`: ", body)
        text += f"\n\n**{heading}**\n\n{body}"
    return text


class AsMarkdown(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = as_markdown(obj.docstring.value)
