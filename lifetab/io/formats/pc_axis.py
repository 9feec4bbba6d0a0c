"""PC-Axis files: statements such as `TITLE="...";`, and then the figures after `DATA=`."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lifetab.errors import LifeTableError, listed, shown
from lifetab.io import account
from lifetab.io.formats import cube
from lifetab.io.formats.grid import Grid
from lifetab.io.limits import Allowance

_START = re.compile(rb'\s*[A-Z-]+(?:\[\w+\])?\s*=\s*["\d]')
_DATA = re.compile(rb"(?:^|;)[ \t]*DATA\s*=", re.MULTILINE)
_QUOTED = re.compile(r'"([^"]*)"')
_Statements = dict[tuple[str, ...], list[str]]  # by keyword, and the names in brackets after it


def recognises(data: bytes) -> bool:
    """Whether the text begins with a statement, and soon has one that only PC-Axis has."""
    return bool(_START.match(data) and re.search(rb"(?:AXIS-VERSION|MATRIX|STUB|HEADING)\s*=", data[: 2**16]))


def grid(name: str, data: bytes, allowance: Allowance) -> Grid:
    """The table in the file's first language."""
    account.note(name, "It is a PC-Axis file.")
    if (start := _DATA.search(data)) is None:
        raise LifeTableError(f"{name} is a PC-Axis file with no DATA. It may be cut off; download it again.")
    said = _statements(data[: start.start()].decode() + ";")
    names = [*said.get(("STUB",), ()), *said.get(("HEADING",), ())]
    if absent := [variable for variable in names if ("VALUES", variable) not in said]:
        raise LifeTableError(f"{name} has no VALUES for {listed(absent)}. Download it again.")
    dimensions = [_dimension(said, variable) for variable in names]
    cube.size(name, dimensions, allowance)
    titles = [" ".join(said.get((keyword,), ())) for keyword in ("TITLE", "CONTENTS", "UNITS")]
    titles[-1] = f"({titles[-1]})" if titles[-1] else ""  # in brackets, a bare 1000 is known for a unit
    if any(dimension.units for dimension in dimensions):
        titles.pop()
    body = data[start.end() :]
    if any(key[0] == "KEYS" for key in said):
        return cube.grid(name, titles, dimensions, _keyed(name, body.decode(), said, dimensions), allowance)
    return cube.grid(name, titles, dimensions, _figures(body), allowance)


def _statements(text: str) -> _Statements:
    found: _Statements = {}
    for statement in re.findall(r'(?:"[^"]*"|[^";])++', text):
        parts = re.fullmatch(r'\s*([A-Z-]+)\s*(\((?:"[^"]*"|[^")])*+\))?\s*=(.*)', statement, re.DOTALL)
        if parts:  # those in other languages have [en] or the like after the keyword
            items = re.findall(r'(?:"[^"]*"|[^",])++', parts[3])  # a long text is several quoted pieces
            values = ["".join(_QUOTED.findall(item)) if '"' in item else item.strip() for item in items]
            found[(parts[1], *_QUOTED.findall(parts[2] or ""))] = values
    return found


def _dimension(said: _Statements, variable: str) -> cube.Dimension:
    labels = said["VALUES", variable]
    units = [" ".join(said.get(("UNITS", label), ())) for label in labels]
    codes = said.get(("CODES", variable), [])
    if len(set(labels)) < len(labels) == len(codes):  # two places of one name
        labels = [f"{code} {label}" for code, label in zip(codes, labels, strict=True)]
    has_units = said.get(("CONTVARIABLE",)) == [variable] and any(units)
    return cube.Dimension(variable, labels, units if has_units else None)


def _figures(body: bytes) -> pa.Array:
    """The figures as text. A dash is zero, and dots stand for one that is missing."""
    text = pa.array([body.translate(bytes.maketrans(b',;"', b"   ")).strip()], pa.binary()).cast(pa.string())
    cells = pc.ascii_split_whitespace(text).flatten()
    cells = pc.if_else(pc.equal(cells, "-"), "0", cells)
    return pc.if_else(pc.starts_with(cells, ".."), "..", cells)


def _keyed(name: str, body: str, said: _Statements, dimensions: list[cube.Dimension]) -> pa.Array:
    """Figures whose lines each begin with their keys. The lines that are left out are all zeros."""
    keyed = [dimension for dimension in dimensions if ("KEYS", dimension.name) in said]
    width = int(np.prod([len(dimension.labels) for dimension in dimensions[len(keyed) :]]))
    positions = [
        {label: i for i, label in enumerate(said.get((*said["KEYS", d.name][:1], d.name), ()))} for d in keyed
    ]
    rows, figures = [], []
    for line in filter(str.strip, re.split(r"[;\n]", body)):
        keys = list(_QUOTED.finditer(line))[: len(keyed)]
        cells = _figures(line[keys[-1].end() :].encode()) if keys else []
        known = [position.get(key[1], -1) for position, key in zip(positions, keys, strict=False)]
        if len(keys) < len(keyed) or -1 in known or len(cells) != width:
            raise LifeTableError(f"{name} has a damaged line of DATA, {shown(line[:60])}. Download it again.")
        rows.append(np.ravel_multi_index(known, [len(d.labels) for d in keyed], mode="clip"))
        figures.append(cells)
    size = int(np.prod([len(dimension.labels) for dimension in keyed]))
    source = np.full((size, width), len(rows) * width)
    source[rows] = np.arange(len(rows) * width).reshape(-1, width)
    return pa.concat_arrays([*figures, pa.array(["0"])]).take(source.ravel())
