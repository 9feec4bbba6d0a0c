"""Age labels in any language, read from the ladder that their numbers form.

The words around the numbers need not be known. What matters is which labels share them: in a ladder of
"5 tot 10", "10 tot 15" and so on, a label with one number at the top is the open group.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

from lifetab.frame.labels import parse
from lifetab.io import vocabulary, words
from lifetab.io.ages import dates, infancy, wording
from lifetab.io.ages.wording import OLDEST
from lifetab.prepare import icd

_PIECE = re.compile(rf"{vocabulary.TOKEN}|[^\s\w]")
_YEAR = re.compile(r"(?<!\d)(?:1[89]|2[01])\d\d(?!\d)")
_FOOTNOTE = re.compile(r"(?:(?<=[^\d -])|,? )\d{1,2}$")
_SHARED = 0.85  # the share of the labels that must have a word for it to be part of none's age
_USUAL_WIDTHS = (1, 4, 5, 10)


class _Form(NamedTuple):
    """A label's numbers, and the rest of it with "#" for each number."""

    numbers: tuple[int, ...]
    template: str


def read(labels: Iterable[str], stated: Mapping[str, str]) -> dict[str, str]:
    """The labels that can be placed, each with its meaning in words that `wording` or `infancy` reads.

    `stated` has the user's own meanings. A label whose words are known stands for itself.
    """
    labels = [label for label in dict.fromkeys(labels) if label not in stated]
    found = _compact(labels)
    found |= {label: label for label in labels if label not in found and _is_worded(label)}
    rest = [label for label in labels if label not in found and not dates.readings(label)]
    others = {label for label in rest if wording.is_statistic(label) or infancy.has_unit(label)}
    if 2 * len(others) < len(labels) or any(map(infancy.has_unit, others)):  # "% aged 90+" is no age group
        labels, rest = ([label for label in own if label not in others] for own in (labels, rest))
        found |= {label: years for label in sorted(others) if (years := infancy.in_years(label))}
    if any(map(_has_number, rest)):
        found |= max(
            (_by_structure(labels, rest, found, coded) for coded in (False, True)),
            key=lambda placed: links([*found.values(), *placed.values()]),
        )
    found = {label: stated.get(meaning) or meaning for label, meaning in found.items()}
    return found | {label: meaning for label, meaning in stated.items() if meaning}


def _is_worded(label: str) -> bool:
    return wording.is_known(label) or infancy.span(label) is not None


def _has_number(label: str) -> bool:
    return bool(re.search(r"\d", label))


def _compact(labels: list[str]) -> dict[str, str]:
    """Labels that run two numbers together, as "pop0004" and "pop0509" do."""
    runs = {label: found[-1] for label in labels if (found := re.findall(r"(?<!\d)\d{2,4}(?!\d)", label))}
    pairs = {label: (int(run[: len(run) // 2]), int(run[len(run) // 2 :])) for label, run in runs.items()}
    if len({low for low, high in pairs.values() if low >= 10 and low % 5 == 0 and high == low + 4}) < 6:
        return {}
    is_range = {
        label: len(runs[label]) == 4 or not re.search(r"\d[^\W\d_]|\d\+|100", label) for label in runs
    }
    return {label: f"{low}-{high}" for label, (low, high) in pairs.items() if low < high and is_range[label]}


def _by_structure(labels: list[str], rest: list[str], found: dict[str, str], coded: bool) -> dict[str, str]:
    """The meanings of `rest`. With `coded`, each label is taken to begin with a running number."""
    cores = _cores(labels, coded)
    placed = _infants(rest, cores)
    unmarked = {label: _without_footnotes(cores[label]) for label in rest}
    uses = Counter(unmarked.values())  # where many labels differ only in such a number, it is their age
    for label in (label for label in rest if label not in placed and cores[label]):
        if wording.is_known(cores[label]) and not wording.is_bare(cores[label]):
            placed[label] = cores[label]
        elif unmarked[label] and uses[unmarked[label]] <= 2:
            placed[label] = unmarked[label]
    forms = {label: _form(cores[label]) for label in rest if label not in placed and not _is_cause(label)}
    placed |= _ranges(forms)
    singles = {label: form for label, form in forms.items() if label not in placed and len(form.numbers) == 1}
    placed |= _singles(singles, [*found.values(), *placed.values()])
    return placed if links([*found.values(), *placed.values()]) >= 2 else {}


def _without_footnotes(text: str) -> str:
    """The label without the numbers after it, if it is then whole, as "Under 1" is and "From 1" is not."""
    while (shorter := _FOOTNOTE.sub("", text)) != text:
        text = shorter
        is_whole = not math.isnan(wording.parsed(text).upper) and not text.endswith("-")
        if is_whole if wording.is_age(text) else text and wording.is_known(text):
            return text
    return ""


def _is_cause(label: str) -> bool:
    return "-" in label and bool(icd.spans(label)) and not label.upper().startswith("Y")


def _cores(labels: list[str], coded: bool) -> dict[str, str]:
    """Each label without years, and without the beginning and the end that nearly all of them have."""
    texts = {label: _YEAR.sub(" ", vocabulary.folded(words.uncoded(label))) for label in labels}
    if coded:
        texts = {label: re.sub(r"^[^\s\d]*\d\w*[ .:)-]+", "", text) for label, text in texts.items()}
    pieces = {label: list(_PIECE.finditer(text)) for label, text in texts.items()}
    numbered = [label for label in labels if _has_number(texts[label])]
    for end in (0, -1) if len(numbered) >= 4 else ():
        while True:
            counts = Counter(pieces[label][end][0] for label in numbered if len(pieces[label]) > 1)
            common, count = counts.most_common(1)[0] if counts else ("", 0)
            if count < _SHARED * len(numbered) or common in ("+", "<"):
                break
            for own in pieces.values():
                if len(own) > 1 and own[end][0] == common:
                    del own[end]
    return {
        label: texts[label][own[0].start() : own[-1].end()] if own else "" for label, own in pieces.items()
    }


def _form(core: str) -> _Form:
    return _Form(tuple(int(number) for number in re.findall(r"\d+", core)), re.sub(r"\d+", "#", core))


def _infants(rest: list[str], cores: dict[str, str]) -> dict[str, str]:
    """Parts of the first year in unknown words, which a range that ends at 364 or 11 gives away."""
    usual = Counter(word for core in cores.values() for word in set(re.findall(r"[^\W\d_]+", core)))
    units: dict[str, str] = {}
    for label in rest:
        numbers, last = _form(cores[label]).numbers, re.findall(r"\d ?([^\W\d_]+)\W*$", cores[label])
        if len(numbers) == 2 and last and usual[last[0]] < len(cores) / 3:
            if numbers[1] in (364, 365):
                units[last[0]] = "1"
            elif numbers == (1, 11):
                units[last[0]] = "30"
    spans = {label: infancy.span_in(cores[label], units) for label in rest} if units else {}
    return {label: infancy.label_of(span) for label, span in spans.items() if span}


def _ranges(forms: dict[str, _Form]) -> dict[str, str]:
    """The labels with two numbers. Whether they include the upper one is left to their neighbours."""
    pairs = {label: form.numbers for label, form in forms.items() if len(form.numbers) == 2}
    if sum(first > second for first, second in pairs.values()) > max(
        len(pairs) / 2, 2
    ):  # written right to left
        pairs = {label: pair[::-1] for label, pair in pairs.items()}
    return {
        label: f"{low}+" if high > OLDEST else f"{low}-{high}"
        for label, (low, high) in pairs.items()
        if low <= min(high, OLDEST) and (high <= OLDEST or high in (200, 999))
    }


def _singles(forms: dict[str, _Form], others: list[str]) -> dict[str, str]:
    """The labels with one number: single years, or the odd ones at the bottom and the top."""
    steps = [step for step in map(wording.parsed, others) if step.start <= OLDEST]
    ranges = [step for step in steps if step.start + 1 < step.upper < math.inf or _is_unit_range(step)]
    numbers: dict[str, set[int]] = defaultdict(set)
    for form in forms.values():
        if form.numbers[0] <= OLDEST:
            numbers[form.template].add(form.numbers[0])
    if not numbers:
        return {}
    starts = Counter(number for own in numbers.values() for number in own)
    starts.update({int(step.start) for step in steps})
    top = max([*starts, *(step.upper for step in ranges)])
    inclusive = sum(step.upper + 1 in starts for step in ranges) > sum(
        step.upper in starts for step in ranges
    )
    kinds = {template: _signed(template) for template in numbers}
    under = _unders(numbers, starts, steps)
    usual = {n for own in numbers.values() if len(own) >= 5 for n in own}
    usual |= {int(step.start) for step in steps if math.isnan(step.upper)}
    meanings: dict[tuple[str, int], str] = {}
    for template, own in numbers.items():
        repeats = all(starts[n] > 1 for n in own if n != top)
        is_odd = len(own) < len(starts) / 2 and (len(starts) > len(own) + 1)
        is_top = (
            top in own and repeats and is_odd and not any(s.start == top and s.upper > top for s in steps)
        )
        for n in own:
            covered = any(step.start <= n < step.upper + inclusive for step in ranges)
            if kinds[template] == "under" or template in under:
                meanings[template, n] = f"<{n}" if n else "0-0"
            elif kinds[template] == "up to" and 0 in starts and template.startswith("-"):
                continue  # a negative code
            elif kinds[template] == "up to" or _is_up_to(n, own, starts, ranges):
                meanings[template, n] = f"0-{n}" if n not in starts or starts[n] == 1 else f"<{n}"
            elif kinds[template] == "open" or is_top:
                follows = n == top and (covered or (n in usual and n - 1 in usual))  # "over 84" after "80-84"
                follows = follows and "+" not in template and not template.startswith("#")
                meanings[template, n] = f"{n + follows}+"
            elif len(own) >= 5 or not (covered or n in usual) or (n not in usual and {n - 1, n + 1} & usual):
                meanings[template, n] = str(n)
    keys = {label: (form.template, form.numbers[0]) for label, form in forms.items()}
    return {label: meanings[key] for label, key in keys.items() if key in meanings}


def _is_unit_range(step: tuple) -> bool:
    start, upper, exact, _ = step
    return upper == start + 1 and not exact


def _signed(template: str) -> str | None:
    """What a label's signs say, or any known word among its others."""
    if re.search(r"\u2264|<=|^- ?#", template):
        return "up to"
    said = set(wording.in_english(template))
    if "<" in template or said & {"under", "less", "below"}:
        return "under"
    if said & {"+", "plus", "over", "older", "above"}:
        return "open"
    return "open" if re.search(r"[+>\u2265]|# ?-\W*$|#-x$", template) else None


def _unders(numbers: dict[str, set[int]], starts: Counter[int], steps: list) -> set[str]:
    """The templates for "under": they repeat the lowest number, in more words than a single year has."""
    lowest = min(starts)
    there = [template for template, own in numbers.items() if lowest in own]
    if lowest == 0 or starts[lowest] < 2:
        return set()
    if not any(step.start == lowest for step in steps):
        shortest = min(len(_PIECE.findall(template)) for template in there)
        longer = [template for template in there if len(_PIECE.findall(template)) > shortest]
        there = longer or [template for template in there if len(numbers[template]) == 1][:1]
    return {template for template in there if all(starts[n] > 1 for n in numbers[template])}


def _is_up_to(number: int, own: set[int], starts: Counter[int], ranges: list) -> bool:
    """Whether a lone label ends where the ranges begin, as "up to 4" does before "5-9"."""
    is_lowest = len(own) == 1 and 0 < number == min(starts)
    return is_lowest and number % 5 == 4 and any(step.start == number + 1 for step in ranges)


def links(meanings: Iterable[str]) -> int:
    """How many of the steps end where another begins, with a width that age groups have."""
    steps = {step for step in (parse(wording.english(text)) for text in meanings) if step.start <= OLDEST}
    starts = {step.start for step in steps}
    linked = set()
    for start, upper, *_ in steps:
        ends = [start + width for width in _USUAL_WIDTHS] if math.isnan(upper) else [upper, upper + 1]
        if any(end in starts and end > start for end in ends):
            linked.add(start)
    return len(linked)


def is_of_ages(meanings: Iterable[str]) -> bool:
    """Whether steps are surely ages though no heading says so, and not weeks, sizes or running numbers."""
    meanings = [text for text in dict.fromkeys(meanings) if wording.is_age(text)]
    steps = list(map(wording.parsed, meanings))
    starts = sorted({step.start for step in steps})
    if len(starts) < 4 or links(meanings) < 0.7 * (len(starts) - 1):
        return False
    gaps = Counter(later - start for start, later in pairwise(starts))
    usual_gap = gaps.most_common(1)[0][0]
    if usual_gap in (5, 10, 15, 20):
        return 40 <= starts[-1] <= 130 and (
            starts[0] < 5 or not all(math.isnan(step.upper) for step in steps)
        )
    ends_open = any(math.isinf(step.upper) for step in steps)
    return usual_gap == 1 and (starts[0] == 0 or ends_open) and 65 <= starts[-1] <= 130


def contexts(meanings: Mapping[str, str], others: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Each label's meaning and the words that tell it from others of the same age, such as "male".

    It is empty if the ladder is there only once. `others` may hold totals, such as "male total".
    """
    alike: dict[tuple, list[str]] = defaultdict(list)
    for label, meaning in meanings.items():
        if wording.is_age(meaning):
            alike[tuple(map(repr, wording.parsed(meaning)[:2]))].append(label)
    repeated = [group for group in alike.values() if len(group) > 1]
    if len(repeated) < max(0.6 * len(alike), 2) or all(meanings[label] == label for label in repeated[0]):
        return {}
    telling: set[str] = set()
    for group in repeated:
        said = [set(map(str.casefold, _words(label))) for label in group]
        telling |= set.union(*said) - set.intersection(*said)
    shared = set.intersection(*(set(map(str.casefold, _words(group[0]))) for group in repeated)) - telling
    found = {}
    for label in (*meanings, *others):
        own = [word for word in _words(label) if word.casefold() not in shared]
        context = list(dict.fromkeys(word for word in own if word.casefold() in telling))
        rest = [word for word in own if word.casefold() not in telling]
        if wording.is_age(meanings.get(label, "")):
            found[label] = meanings[label], " ".join(context)
        elif context and _is_summary(summary := " ".join(rest or own[-1:])):
            # In "Males Total" the last word is the age's, though "Total" is also a sex.
            found[label] = summary, " ".join(context if rest else own[:-1])
    return found


def _is_summary(text: str) -> bool:
    return not wording.is_age(text) and wording.is_known(text)


def _words(label: str) -> list[str]:
    return re.findall(rf"{_YEAR.pattern}|[^\W\d_]+|%", label)
