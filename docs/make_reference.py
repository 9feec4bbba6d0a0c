"""Write reference.md from the docstrings: `python docs/make_reference.py`."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import lifetab
from lifetab.accessor import LifeTableAccessor

PAGE = Path(__file__).with_name("reference.md")
HEAD = """\
# Reference

<!-- Made from the docstrings by docs/make_reference.py. Edit those, and run it again. -->

Every public call, as `help()` shows it. The examples assume these imports:

```python
>>> import pandas as pd
>>> from lifetab import *
>>> from lifetab.datasets import *
>>> from lifetab.prepare import *
```"""
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
TERM = re.compile(r"^(\S.*)\n?((?:(?: +.*)?\n)*)", re.MULTILINE)  # a line, and those indented under it


def methods(cls: type) -> dict[str, Any]:
    """The public methods, topic by topic in the order of the source."""
    members = ((name, member) for base in cls.__mro__ for name, member in vars(base).items())
    return {name: member for name, member in members if name[0] != "_" and inspect.isfunction(member)}


def groups() -> dict[str, dict[str, Any]]:
    """All that is public, by the prefix that it is called with."""
    top = {name: getattr(lifetab, name) for name in lifetab.__all__}
    found = {
        "df.lt": methods(LifeTableAccessor),
        "lifetab": {name: member for name, member in top.items() if not inspect.ismodule(member)},
        "Fit": methods(lifetab.Fit),
    }
    for module in filter(inspect.ismodule, top.values()):
        found[module.__name__] = {name: getattr(module, name) for name in module.__all__}
    return found


def signature(name: str, member: Any) -> str:
    """The call without annotations, in a fenced block; empty for a class that users do not make."""
    if inspect.isclass(member) and (member is lifetab.Fit or issubclass(member, Exception)):
        return ""
    parameters = inspect.signature(member).parameters.values()
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"])
    call = f"{name}{bare}".replace("'", '"').replace("<factory>", "{}")
    return f"```text\n{textwrap.fill(call, 88, subsequent_indent='    ', break_on_hyphens=False)}\n```"


def terms(text: str, code: bool) -> str:
    """A numpydoc list of `name : type` lines, each with its indented description."""
    items = []
    for head, body in TERM.findall(text + "\n"):
        names, _, kind = head.partition(" : ")
        label = ", ".join(f"`{name}`" for name in names.split(", ")) if code else names
        item = f"- {label}" + (f" ({kind})" if kind else "")
        lines = [line.strip() for line in body.splitlines() if line.strip()]
        items.append(f"{item}: " + "\n  ".join(lines) if lines else item)
    return "\n".join(items)


def paragraphs(docstring: str) -> Iterator[str]:
    """A numpydoc docstring as Markdown."""
    summary, *rest = SECTION.split(docstring)
    for paragraph in summary.strip().split("\n\n"):
        yield terms(paragraph, code=True) if "\n    " in paragraph else paragraph
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        yield f"**{title}**"
        if title == "Examples":
            yield f"```python\n{body.strip()}\n```"
        elif title in ("Parameters", "Attributes", "Returns"):
            yield terms(body.strip(), code=title != "Returns")
        else:
            yield body.strip()


def render() -> str:
    """The whole page."""
    parts = [HEAD]
    for prefix, members in groups().items():
        links = (f"[`{name}`](#{(prefix + name).replace('.', '').lower()})" for name in members)
        parts += [f"## {prefix}", ",\n".join(links)]
        for name, member in members.items():
            parts += [f"### {prefix}.{name}", signature(f"{prefix}.{name}", member)]
            parts += paragraphs(inspect.getdoc(member) or "")
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
