"""Ages known by their ladder and totals by their sums, in words that the vocabulary does not have."""

import string
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifetab import LifeTableError, LifeTableWarning, read
from lifetab.io import words
from lifetab.io.ages import ladder, wording
from tests.helpers import near

ABRIDGED = [0, 1, *range(5, 90, 5)]
FIVES = list(range(0, 90, 5))
SINGLE = list(range(91))
ARABIC = str.maketrans(string.digits, "".join(map(chr, range(0x660, 0x66A))))


def groups(form, first, last, starts=ABRIDGED, less=1):
    """Labels for these starts; the closed ones name the next start, less `less`."""
    closed = [form.format(start, end - less) for start, end in pairwise(starts)]
    return starts, [first or closed[0], *closed[1:], last]


LADDERS = {
    "Dutch": groups("{} tot {} jaar", None, "85 jaar of ouder", FIVES, less=0),
    "Japanese": groups("{}\uff5e{:2}", None, "85\uff5e", FIVES),
    "in a sentence": groups(
        "Age at time of death, {} to {} years",
        "Age at time of death, under 1 year",
        "Age at time of death, 85 years and over",
    ),
    "after a number": groups("B01001 {:02}-{:02}", None, "B01001 85+", FIVES),
    "Swahili": groups("miaka {} hadi {}", "chini ya mwaka 1", "miaka 85 na zaidi"),
    "Georgian": groups("{}-{} წელი", "1 წლამდე", "85 და მეტი"),
    "exclusive": groups("o {} hyd at {}", "dan 1", "85 a throsodd", less=0),
    "over the last": groups("{} kuni {}", "alla 1", "yle 84"),
    "up to": groups("{} gu {}", "suas gu 4", "85 agus barrachd", FIVES),
    "Arabic digits": (FIVES, [label.translate(ARABIC) for label in groups("{}-{}", None, "85+", FIVES)[1]]),
    "right to left": groups("{1} ila {0}", None, "85 fa akthar", FIVES),
    "run together": groups("pop{:02}{:02}", None, "pop85up", FIVES),
    "numbered": (
        FIVES,
        [f"{i + 1:02} {label}" for i, label in enumerate(groups("{} si {}", None, "85 ati", FIVES)[1])],
    ),
    "SDMX": groups("Y{}T{}", "Y0", "Y_GE85"),
    "footnotes": groups("{} to {} years", "Under 1 3", "85 and over 12"),
    "letters": (ABRIDGED, [*(f"d{age}" for age in ABRIDGED[:-1]), "d85p"]),
    "single": (SINGLE, ["kdo 1 vit", *(f"{age} vjec" for age in SINGLE[1:-1]), "90 vjec e lart"]),
    "plurals": (
        SINGLE,
        [*(f"{age} {'blwydd' if age % 10 == 1 else 'mlwydd'}" for age in SINGLE[:-1]), "90 a mwy"],
    ),
}


def counts(labels):
    return [1000 + 7 * i * i for i in range(len(labels))]


def down(labels, values):
    return "Zork;Blip\n" + "".join(f"{label};{value}\n" for label, value in zip(labels, values, strict=True))


def across(labels, values):
    return f"Zork;{';'.join(labels)}\nHere;{';'.join(map(str, values))}\n"


@pytest.mark.parametrize("layout", [down, across])
@pytest.mark.parametrize("name", LADDERS)
def test_a_ladder_and_its_total(saved, name, layout):
    starts, labels = LADDERS[name]
    values = counts(labels)
    frame = read(saved(layout([*labels, "Jumla"], [*values, sum(values)])), measure="deaths")
    assert frame.index.get_level_values("age").tolist() == starts
    assert frame["n"].tolist() == [*np.diff(starts), np.inf]
    assert frame["deaths"].tolist() == values


WORDS = st.text("bcdfghjklmnpqrstvwxzбгджшცძწ", min_size=5, max_size=8).filter(
    lambda word: words.meaning(word).unread
)


@settings(max_examples=60)
@given(st.lists(WORDS, min_size=5, max_size=5, unique=True), st.booleans(), st.randoms(use_true_random=False))
def test_any_words_in_any_order(made_up, inclusive, chance):
    before, between, after, under, over = made_up
    starts, labels = groups(
        f"{before} {{}} {between} {{}} {after}", f"{under} 1 {after}", f"85 {after} {over}", less=inclusive
    )
    meanings = ladder.read(chance.sample(labels, len(labels)), {})
    steps = [wording.parsed(meanings[label]) for label in labels]
    assert [step.start for step in steps] == starts
    assert (steps[0].upper, steps[-1].upper) == (1, np.inf)


@pytest.mark.parametrize(
    "labels",
    [
        [f"Wiki {week}" for week in range(1, 53)],
        ["C00-C14", "C15-C26", "C30-C39", "C40-C41", "C43-C44", "C45-C49", "C50-C50"],
        [f"{year}-{year + 4}" for year in range(1950, 2020, 5)],
        [str(code) for code in range(48)],
    ],
)
def test_other_ladders_are_not_ages(saved, labels):
    with pytest.raises(LifeTableError, match="has no ages"):
        read(saved(down(labels, counts(labels))), measure="deaths")


def test_numbered_places_are_not_ages(saved):
    rows = "".join(
        f"{code};Place {chr(65 + code % 26)}{chr(97 + code // 26)};{500 + code}\n" for code in range(96)
    )
    with pytest.raises(LifeTableError, match="has no ages"):
        read(saved("Zork;Blip;Quux\n" + rows), measure="deaths")


BODY = groups("{}-{}", "0", "85+")[1]


@pytest.mark.parametrize("layout", [down, across])
def test_the_total_tells_the_unknown_age_and_the_infants(saved, layout):
    values = counts(BODY)
    path = saved(layout(["Wachanga", *BODY[1:], "Haijulikani", "Jumla"], [*values, 300, sum(values) + 300]))
    with pytest.warns(LifeTableWarning, match="300 deaths of unknown age"):
        assert read(path, measure="deaths")["deaths"].tolist() == values


def test_a_last_label_without_a_number_is_the_open_group_with_a_warning(saved):
    with pytest.warns(LifeTableWarning, match=r"'Wazee' is read as '85\+'"):
        frame = read(saved(down([*BODY[:-1], "Wazee"], counts(BODY))), measure="deaths")
    assert frame["deaths"].tolist() == counts(BODY)


def test_subtotals_and_medians_are_no_ages(saved):
    values = counts(BODY)
    content = down(
        [*BODY, "Kazi", "Median age", "18+"], [*values, sum(values[4:14]), 41, sum(values[5:]) + 400]
    )
    assert read(saved(content), measure="deaths")["deaths"].tolist() == values
    with pytest.warns(LifeTableWarning, match="'Wageni' is no age"):
        assert (
            read(saved(down([*BODY, "Wageni"], [*values, 77])), measure="deaths")["deaths"].tolist() == values
        )


def test_a_mistyped_age_inside_the_ladder_is_an_error(saved):
    with pytest.raises(LifeTableError, match="'lO-I4' cannot be read"):
        read(saved(down([*BODY[:3], "lO-I4", *BODY[4:]], counts(BODY))), measure="deaths")


@pytest.mark.parametrize("code", ["999", "-1", "", "200"])
def test_a_code_that_equals_the_sum_is_the_total(saved, code):
    content = f"age,population\n0,10\n1,20\n2,30\n{code},60\n"
    assert read(saved(content), unknown="spread")["population"].tolist() == [10, 20, 30]


def test_999_is_otherwise_the_unknown_age(saved):
    content = "age,population\n0,10\n1,20\n2,30\n999,6\n"
    assert read(saved(content), unknown="spread")["population"].tolist() == [11, 22, 33]


@pytest.mark.parametrize(
    "parts",
    [
        ["0 a 6 dias", "7 a 27 dias", "28 a 364 dias"],
        ["0-6 siku", "7-27 siku", "28-364 siku"],
        ["under 1 week", "1-3 weeks", "1-11 months"],
        ["0-7 days", "7-28 days", "28 days to under 1 year"],
    ],
)
def test_days_and_weeks_fold_into_age_zero(saved, parts):
    values = counts(BODY)
    frame = read(saved(down([*parts, *BODY[1:]], [600, 150, 250, *values[1:]])), measure="deaths")
    assert frame["deaths"].tolist() == values


def test_parts_of_infancy_are_counted_once(saved):
    labels = ["0-27 days", "0-6 days", "7-27 days", "28-364 days", "1+"]
    assert read(saved(down(labels, [7, 5, 2, 3, 40])), measure="deaths", columns={"Zork": "age"})[
        "deaths"
    ].tolist() == [10, 40]
    content = "age,deaths\n0,10\n0-27 days,7\n1+,40\n"
    assert read(saved(content))["deaths"].tolist() == [10, 40]
    with pytest.warns(LifeTableWarning, match="do not cover"):
        read(saved(content.replace("0,10\n", "")))


def test_probabilities_of_infancy_are_multiplied(saved):
    content = "age,qx,lx\n0-27 days,0.1,1000\n28-364 days,0.2,900\n1+,1,720\n"
    near(read(saved(content))[["qx", "lx"]], [[0.28, 1000], [1, 720]])


def test_a_ladder_for_each_sex_in_the_headings(saved):
    labels = [f"{sex} {label} zork" for sex in ("Males", "Females") for label in ("Total", *BODY)]
    male, female = counts(BODY), counts(BODY)[::-1]
    frame = read(saved(across(labels, [sum(male), *male, sum(female), *female])), measure="deaths")
    assert frame["deaths"].loc["Here"].unstack().to_numpy().tolist() == [female, male]


def test_codes_for_age_groups_are_not_single_years(saved):
    path = saved("agegrp,deaths\n" + "".join(f"{code},{100 + code}\n" for code in range(1, 19)))
    with pytest.raises(LifeTableError, match=r"codes for age groups.*age_labels="):
        read(path)
    assert read(path, age_labels=dict(enumerate(FIVES, 1))).index.tolist() == FIVES


def test_nested_open_groups_with_missing_parts(saved):
    content = "year,d0,d1,d5,d10,d15,d20,d25p,d25,d30p\n2000,1,2,3,4,5,6,70,.,.\n2001,1,2,3,4,5,6,70,30,40\n"
    frame = read(saved(content), measure="deaths", age_labels={"d0": 0, "d1": 1})["deaths"]
    assert (frame[2000].tail(1).to_dict(), frame[2001].tail(2).to_dict()) == ({25: 70}, {25: 30, 30: 40})
