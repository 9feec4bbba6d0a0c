"""Write reference.md and columns.md from the code: `python docs/make_reference.py`."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import lifetab
from lifetab.accessor import LifeTableAccessor
from lifetab.frame import measures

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
COLUMNS_HEAD = """\
# Columns

<!-- Made from lifetab/frame/measures.py by docs/make_reference.py. Edit those, and run it again. -->

The column names are the format: a saved table opens unchanged in later releases. Nothing is rounded.

Rows are indexed by `age`, the start of the interval. A figure belongs to the whole *interval*, to the exact
*age* at its start, or to the *population*, on whose rows it is repeated. `<c>` is a cause, and `<label>`
names the deaths that were eliminated. Any estimate may have `<col>_se`, `<col>_lower` and `<col>_upper`
beside it, and `compare()` gives `<col>_diff`, `<col>_ratio`, `<col>_z` and `<col>_p`. A column of your own
that has one of these names is [never lost](chains.md#columns-of-your-own).

`lx` and `Lx` differ only in case. SQL databases ignore case, so rename `Lx` before loading one."""
WRITERS = {
    (measures.INPUT,): "Counts",
    (measures.LIFE_TABLE,): "The life table",
    (measures.RISKS,): "Competing risks",
    (measures.ELIMINATE,): "Elimination",
    (measures.DECOMPOSE,): "Decomposition",
    (measures.DIRECT, measures.INDIRECT, measures.CHIANG): "Standardized rates",
    (measures.INEQUALITY, measures.HEALTH, measures.YEARS_LOST): "Inequality, healthy life and years lost",
    (measures.FOLLOW_UP,): "Follow-up studies",
    (measures.ANSWER,): "Answers to questions",
}
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
TERM = re.compile(r"^(\S.*)\n?((?:(?: +.*)?\n)*)", re.MULTILINE)  # a line, and those indented under it


def methods(cls: type) -> dict[str, Any]:
    """The public methods, topic by topic in the order of the source."""
    members = ((name, member) for base in cls.__mro__ for name, member in vars(base).items())
    return {name: member for name, member in members if name[0] != "_" and inspect.isfunction(member)}


def groups() -> dict[str, dict[str, Any]]:
    """All that is public, by the prefix that it is called with."""
    top = {name: getattr(lifetab, name) for name in lifetab.__all__ if name != "Frame"}  # see typed()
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


def render_columns() -> str:
    """The page on columns: a table of the measures for each method that writes some."""
    parts = [COLUMNS_HEAD]
    for writers, title in WRITERS.items():
        rows = ["| Column | Meaning | Belongs to |", "|---|---|---|"]
        for measure in measures.MEASURES.values():
            forms = {
                measure.name: measure.plain,
                measures.name_of(measure.name, "<c>"): measure.by_cause,
                measures.name_of(measure.name, without="<label>"): measure.without or measure.by_label,
            }
            if names := [f"`{name}`" for name, writer in forms.items() if writer in writers]:
                meaning = measure.label + f" ({measure.unit})" * bool(measure.unit)
                meaning += f"; {measure.note}" * bool(measure.note)
                rows.append(f"| {', '.join(names)} | {meaning} | {measure.of.value} |")
        parts += [f"## {title}", "\n".join(rows)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.with_name("columns.md").write_text(render_columns(), encoding="utf-8")
    PAGE.write_text(render(), encoding="utf-8")
