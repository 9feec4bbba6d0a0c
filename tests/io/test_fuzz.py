"""Whatever is in a file, reading gives a frame or a `LifeTableError`."""

import contextlib
import random
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifetab import LifeTableError, LifeTableWarning, datasets, read
from lifetab.frame import labels
from lifetab.io.ages import dates, wording
from tests.helpers import FILES, ROOT, near
from tests.io import test_agencies, test_formats, test_identities, test_ladders, test_layouts

PIECES = [
    *',;\t|" \n.-+<:[]()>={}/',
    "999",
    "days",
    "0",
    "1",
    "85",
    "2020",
    "1e9",
    "age",
    "sex",
    "year",
    "total",
    "deaths",
    "n",
    "mx",
    "to",
    "ans",
    "Jan",
    "\u0663",
    "\xb2",
]
SEEDS = [
    *test_layouts.LAYOUTS.values(),
    test_agencies.WONDER,
    test_agencies.BULK.format(*range(9)),
    test_agencies.who("Deaths", test_agencies.DEATHS),
    (FILES / "deaths.txt").read_text(),
    *(content for content in test_formats.FORMATS.values() if isinstance(content, str)),
    test_formats.PC_AXIS.format("", "1 2 3 4 5 6"),
    test_formats.xtbml(),
    test_formats.SOA_CSV,
    test_identities.printed_table().head(12).to_csv(),
    *(
        layout([*labels, "Jumla"], range(len(labels) + 1))
        for _, labels in list(test_ladders.LADDERS.values())[2:9:2]
        for layout in (test_ladders.down, test_ladders.across)
    ),
]


@settings(max_examples=300)
@given(st.one_of(st.text(), st.lists(st.sampled_from(PIECES), max_size=6).map("".join)))
def test_any_label(text):
    label = labels.parse(wording.english(text))
    assert not label.upper < label.start
    assert all(labels.parse(reading).start >= 1 for reading in dates.readings(text))


def damaged(text, chance):
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(text) + 1)
        text = text[:at] + chance.choice([*PIECES, "", "", ""]) + text[at + chance.choice([0, 0, 1, 3, 12]) :]
    return text[: chance.choice([None, None, chance.randrange(len(text) + 1)])]


@pytest.mark.parametrize("rounds", [12, pytest.param(60, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_damaged_files(saved, seed, rounds):
    chance = random.Random(seed * rounds)
    whole = saved(SEEDS[0].replace("Deaths", "Population"), "people.csv")
    for _ in range(rounds):
        paths = [saved(damaged(SEEDS[seed], chance)), whole][: chance.choice([1, 1, 2])]
        with warnings.catch_warnings(), contextlib.suppress(LifeTableError):
            warnings.simplefilter("ignore", LifeTableWarning)
            frame = read(*paths, measure="deaths", unknown=chance.choice(["warn", "spread"]))
            assert frame.index.names[-1] == "age"
            assert frame.index.is_unique


@pytest.mark.parametrize("name", datasets.names())
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: f"A title\n\n{text}\nSource: a book\n".replace("\n", ",,\r"),
        lambda text: "sep=|\n" + text.replace(",", " | ").title(),
    ],
)
def test_the_bundled_files_saved_again(saved, name, save):
    near(read(saved(save((ROOT / "data" / "examples" / f"{name}.csv").read_text()))), datasets.load(name))
