"""The sex of each population, for the rules that differ by it."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from lifetab.core import Floats
from lifetab.errors import LifeTableError, shown
from lifetab.frame.keys import read_key
from lifetab.frame.populations import Populations

MALE_SHARE = {"female": 0.0, "male": 1.0, "total": 0.5}
_WORDS = {
    "female": ("f", "female", "females", "woman", "women", "girls"),
    "male": ("m", "male", "males", "man", "men", "boys"),
    "total": ("t", "total", "both", "both sexes", "all", "persons"),
}
_SEXES = {word: sex for sex, words in _WORDS.items() for word in words}


def standard_sex(value: Any) -> str | None:
    """ "female", "male" or "total" for a word that means one of them."""
    return _SEXES.get(value.strip().casefold()) if isinstance(value, str) else None


def is_sex_key(name: Hashable) -> bool:
    """Whether a key or column holds the sex, by its name."""
    return str(name).casefold() in ("sex", "gender")


def is_total(key: Hashable, value: Any) -> bool:
    """Whether a key's value stands for all its others together. A bare "T" does so only for the sexes."""
    return standard_sex(value) == "total" and (len(value.strip()) > 1 or is_sex_key(key))


def male_share(populations: Populations, sex: Hashable) -> Floats:
    """1 for each male population, 0 for a female one, and a half otherwise.

    `sex` is the sex of them all, or the name of the key or column that holds it. By default
    that is the one named "sex".
    """
    named = [*populations.names, *populations.other_columns]
    if sex is None:
        sex = next(filter(is_sex_key, named), "total")
    if sex in named:
        key = next((key for key in populations.keys if key.name == sex), None)
        key = (key or read_key(populations.frame, sex)).at(populations.first_rows)
        shares = [MALE_SHARE[standard_sex(value) or "total"] for value in key.values]
        return np.array([*shares, MALE_SHARE["total"]])[key.codes]
    if word := standard_sex(sex):
        return np.full(len(populations), MALE_SHARE[word])
    raise LifeTableError(f"sex={shown(sex)} is not known. Use 'female', 'male', 'total' or a column's name.")
