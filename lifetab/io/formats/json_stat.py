"""JSON-stat, in versions 1 and 2."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from lifetab.errors import LifeTableError
from lifetab.io import account, words
from lifetab.io.formats import cube
from lifetab.io.formats.grid import Grid
from lifetab.io.limits import Allowance
from lifetab.io.source import NoAges

_SCALES = {"2": "hundreds", "3": "thousands", "6": "millions"}
_GROWTH = 8  # parsed JSON takes about this many times its text in memory


def recognises(data: bytes) -> bool:
    """Whether the text is JSON."""
    return bool(re.match(rb'\s*(?:\[\s*)?\{\s*"', data))


def grids(name: str, data: bytes, allowance: Allowance) -> Iterator[Grid]:
    """A grid for each data set in the file."""
    Allowance(allowance.name, max(allowance.limit, 2**30)).require(_GROWTH * len(data))
    try:
        document = json.loads(data, parse_float=str, parse_int=str)
    except (ValueError, RecursionError):
        raise LifeTableError(f"{name} is damaged or cut-off JSON. Download it again.") from None
    datasets = _datasets(document)
    if not datasets:
        raise NoAges(
            f"{name} is JSON, but not JSON-stat. Load it with pandas and pass the frame to read(), or "
            "download it as CSV."
        )
    account.note(name, "It is a JSON-stat file.")
    for key, dataset in datasets.items():
        place = f"{name}, data set {key!r}" if len(datasets) > 1 else name
        try:
            titles, dimensions = _described(dataset)
            values = _values(dataset["value"], cube.size(place, dimensions, allowance))
        except LifeTableError:
            raise
        except (LookupError, TypeError, AttributeError, ValueError):
            raise LifeTableError(f"{place} is not valid JSON-stat. Download it again.") from None
        yield cube.grid(place, titles, dimensions, values, allowance)


def _datasets(document: Any) -> dict[str, Any]:
    """The document itself, the members of a bundle, or the items of a collection."""
    if not isinstance(document, dict):
        return {}
    link = document.get("link")
    items = link.get("item") if isinstance(link, dict) else None
    members = {"": document} | document | dict(enumerate(items if isinstance(items, list) else ()))
    return {
        str(key): member
        for key, member in members.items()
        if isinstance(member, dict) and {"dimension", "value"} <= member.keys()
    }


def _described(dataset: dict[str, Any]) -> tuple[list[str], list[cube.Dimension]]:
    about = dataset["dimension"]
    dimensions = []
    for key in dataset.get("id") or about["id"]:
        category = about[key]["category"]
        labels, units = category.get("label") or {}, category.get("unit") or {}
        index = category.get("index") or list(labels)
        codes = index if isinstance(index, list) else sorted(index, key=lambda code: int(index[code]))
        texts = [str(labels.get(code, code)) for code in codes]
        if len(set(texts)) < len(texts):  # two places of one name
            texts = [f"{code} {text}" for code, text in zip(codes, texts, strict=True)]
        stated = [_unit(units.get(code) or {}) for code in codes]
        dimensions.append(
            cube.Dimension(str(about[key].get("label") or key), texts, stated if any(stated) else None)
        )
    return [str(dataset.get("label") or "")], dimensions


def _unit(unit: dict[str, Any]) -> str:
    text = str(unit.get("label") or unit.get("base") or unit.get("symbol") or "")
    power = str(unit.get("multiplier"))
    return _SCALES.get(power) or (power if words.meaning(power).scale > 1 else text)


def _values(values: Any, count: int) -> pa.Array:
    """A list of them all, or those that are not missing by their positions."""
    if isinstance(values, dict):
        given, values = values, [None] * count
        for position, value in given.items():
            values[int(position)] = value
    return pa.array(list(values), pa.string()).fill_null("..")
