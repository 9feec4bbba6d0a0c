"""XTbML, in which the Society of Actuaries publishes its tables."""

import re
from xml.etree.ElementTree import Element

from lifetab.errors import LifeTableError, shown, warn
from lifetab.io import account
from lifetab.io.formats import markup
from lifetab.io.formats.grid import Grid, from_rows
from lifetab.io.limits import Allowance
from lifetab.io.options import Options

_OF_DEATH = re.compile(r"mortality|CSO|life table", re.IGNORECASE)  # not lapses, claims or improvement


def grid(name: str, data: bytes, allowance: Allowance, options: Options) -> Grid:
    """The tables by attained age: all of a plain table, and the ultimate part of a select one."""
    account.note(name, "It is an XTbML file.")
    kind, title, others = "", "", 0
    tables: list[tuple[str, list[list[str]]]] = []
    for element in markup.elements(name, data, "ContentClassification", "Table"):
        if element.tag != "Table":
            kind, title = (markup.text_of(element.find(tag)) for tag in ("ContentType", "TableName"))
        elif [axis.get("id", "").strip().casefold() for axis in element.iter("AxisDef")] == ["age"]:
            tables.append((markup.text_of(element.find("MetaData/TableDescription")), _rows(name, element)))
        else:
            others += 1
    if not tables:
        raise LifeTableError(
            f"{name} has no table by attained age alone, only by duration, year or the like. Choose an "
            "ultimate or aggregate table."
        )
    if not _OF_DEATH.search(kind) and not options.measure:
        raise LifeTableError(
            f"{name} holds {shown(kind)}, not probabilities of dying. To read it as those, pass measure='qx'."
        )
    if others:
        warn(f"{name}: the select rates, by duration, are left out. The ultimate rates are read.")
    # The society files some tables of survivors with those of rates.
    survivors = all(rows and _is_radix(rows[0][1]) for _, rows in tables)
    headings = ["age", options.measure or ("lx" if survivors else "qx")]
    lines = [[title], ["table", *headings] if len(tables) > 1 else headings]
    for number, (_, rows) in enumerate(tables, 1):
        lines += ([str(number), *row] if len(tables) > 1 else row for row in rows)
    # The title's years are those of the study or of the table's issue, and not a key.
    lines[0] = [re.sub(r"\d", "", title) or "XTbML"]
    return from_rows(name, enumerate(lines, 1), allowance, decimal=".")


def _rows(name: str, table: Element) -> list[list[str]]:
    scaling = markup.text_of(table.find("MetaData/ScalingFactor")) or "0"
    if not re.fullmatch(r"0(?:\.0*)?", scaling):
        raise LifeTableError(
            f"{name} has the ScalingFactor {shown(scaling[:20])}, which is not read. Save it as CSV, and "
            "pass per=."
        )
    return [[value.get("t", ""), markup.text_of(value)] for value in table.iter("Y") if markup.text_of(value)]


def _is_radix(text: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{3,}(?:\.\d*)?", text))
