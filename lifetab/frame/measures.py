"""The table of measures: one line for each kind of figure, with all that other code needs to know of it.

The names are the saved format, so one that is released never changes. `schema.py` finds them among
a frame's columns, and docs/columns.md is made from them.
"""

import math
from enum import Enum
from typing import NamedTuple

from lifetab.core import Basis, Table

COUNTS = ("deaths", "population", "at_risk")
RATES = ("mx", "qx", "lx")  # any one of these is enough for a table
TABLE = ("n", *Table._fields, "basis")
LIMITS = ("se", "lower", "upper")
CONTRASTS = ("diff", "ratio", "z", "p")
BASES = [basis.name.lower() for basis in Basis]
CROSSON = ("crosson_under", "crosson_over", "crosson_interaction")
CHIANGS_MEASURES = ("cdr", "cmr", "ltdr", "eadr", "rmi", "mi")
REMAINDER = "remainder"  # in a decomposition, the causes that are not listed


class Of(Enum):
    """What a figure belongs to."""

    INTERVAL = "interval"  # an age group as a whole, so that it depends on the group's width
    AGE = "age"  # the exact age at which the group starts
    POPULATION = "population"  # all ages; it is repeated on the population's rows


class Measure(NamedTuple):
    """A kind of figure. The four fields from `plain` on name the method that writes each form of its name."""

    name: str
    label: str
    of: Of
    plain: str | None = None  # <name>
    by_cause: str | None = None  # <name>_<cause>
    without: str | None = None  # <name>_without_<label>
    by_label: str | None = None  # <name>_<label>, for what only an elimination has
    unit: str = ""
    digits: int = 2
    adds_up: bool = False  # over ages; a summary gives the sum
    total: str | None = None  # the measure that holds that sum from each age on, with its limits
    span: tuple[float, float] = (0, math.inf)
    is_rate: bool = False  # its errors are those of a count, and a ratio of two makes sense
    from_radix: bool = False  # it counts members of the cohort that starts at the first age
    scale: str = ""  # on which its limits are symmetric, if its span does not imply it: see `limits.on_scale`
    published: int | None = None  # the digits in a report, if fewer than those for working
    note: str = ""  # what the label leaves out, for the manual


# The writers. Counts come from the user, and answers are frames of their own.
INPUT, LIFE_TABLE, RISKS, ELIMINATE = "input", "table", "competing_risks", "eliminate"
DIRECT, INDIRECT, CHIANG = "standardize, direct", "standardize, indirect", "standardize, other"
INEQUALITY, HEALTH, YEARS_LOST = "inequality", "healthy_life", "years_lost"
DECOMPOSE, FOLLOW_UP, ANSWER = "decompose", "follow_up", "answers"

_INTERVAL, _AGE, _POPULATION = Of
_SHARE, _SIGNED = (0.0, 1.0), (-math.inf, math.inf)
PER = "per 100,000 or per="

# fmt: off
_LINES = (
    Measure("deaths", "Deaths", _INTERVAL, INPUT, INPUT, digits=0, adds_up=True),
    Measure("population", "Person-years", _INTERVAL, INPUT, digits=0, adds_up=True),
    Measure("at_risk", "Alive at the start of the interval", _AGE, INPUT, digits=0),

    Measure("n", "Width of the interval", _INTERVAL, LIFE_TABLE, unit="years", note="`inf` when open"),
    Measure("mx", "Death rate", _INTERVAL, LIFE_TABLE, RISKS, ELIMINATE, unit="per person-year", digits=6,
            is_rate=True),
    Measure("ax", "Years lived in the interval by those who die in it", _INTERVAL, LIFE_TABLE),
    Measure("qx", "Probability of dying", _INTERVAL, LIFE_TABLE, RISKS, ELIMINATE, digits=6, span=_SHARE,
            is_rate=True, note="by cause it is crude, and as `qx_<c>_without_<label>` partial crude"),
    Measure("px", "Probability of surviving", _INTERVAL, LIFE_TABLE, digits=6, span=_SHARE),
    Measure("lx", "Survivors", _AGE, LIFE_TABLE, without=ELIMINATE, digits=0, from_radix=True),
    Measure("dx", "Life table deaths", _INTERVAL, LIFE_TABLE, RISKS, digits=0, from_radix=True),
    Measure("Lx", "Years lived in the interval", _INTERVAL, LIFE_TABLE, digits=0, from_radix=True),
    Measure("Tx", "Years lived from this age on", _AGE, LIFE_TABLE, digits=0, from_radix=True),
    Measure("ex", "Life expectancy", _AGE, LIFE_TABLE, without=ELIMINATE, unit="years", published=1),
    Measure("basis", "Where the rate came from", _INTERVAL, LIFE_TABLE,
            note="`observed`, `given`, `pooled` or `model`"),

    Measure("risk", "Chance of ever dying of the cause", _AGE, by_cause=RISKS, digits=4, span=_SHARE),
    Measure("qx_only", "Probability of dying", _INTERVAL, by_cause=RISKS, digits=6, span=_SHARE, is_rate=True,
            note="net: were it the only cause"),
    Measure("lx_only", "Survivors", _AGE, by_cause=RISKS, digits=0, from_radix=True,
            note="were it the only cause"),
    Measure("ex_only", "Life expectancy", _AGE, by_cause=RISKS, unit="years", published=1,
            note="were it the only cause; NaN if it has no deaths in the open interval"),

    Measure("gain", "Gain in life expectancy", _AGE, by_label=ELIMINATE, unit="years"),
    Measure("removed", "Deaths taken out", _INTERVAL, by_label=ELIMINATE, digits=0, adds_up=True),
    Measure("crosson_under", "Gain from the younger ages", _AGE, by_label=ELIMINATE, unit="years"),
    Measure("crosson_over", "Gain from the older ages", _AGE, by_label=ELIMINATE, unit="years"),
    Measure("crosson_interaction", "Gain from both together", _AGE, by_label=ELIMINATE, unit="years"),
    Measure("crosson_age", "Age at which the gain is split", _AGE, by_label=ELIMINATE, digits=0),

    Measure("weight", "Share of the standard population", _INTERVAL, DIRECT, digits=5, span=_SHARE),
    Measure("asr", "Age-standardized death rate", _POPULATION, DIRECT, DIRECT, digits=1, is_rate=True,
            note=PER),
    Measure("observed_deaths", "Observed deaths", _POPULATION, INDIRECT, INDIRECT, digits=0, is_rate=True,
            note="at the ages that `expected_deaths` covers"),
    Measure("expected_deaths", "Expected deaths", _POPULATION, INDIRECT, INDIRECT, digits=0, is_rate=True,
            note="at the reference's rates"),
    Measure("smr", "Standardized mortality ratio", _POPULATION, INDIRECT, INDIRECT, is_rate=True),
    Measure("isr", "Indirectly standardized death rate", _POPULATION, INDIRECT, INDIRECT, digits=1,
            is_rate=True, note=PER),
    Measure("cdr", "Crude death rate", _POPULATION, CHIANG, CHIANG, digits=1, is_rate=True, note=PER),
    Measure("cmr", "Comparative mortality rate", _POPULATION, CHIANG, CHIANG, digits=1, is_rate=True,
            note=PER),
    Measure("ltdr", "Life table death rate", _POPULATION, CHIANG, CHIANG, digits=1, is_rate=True, note=PER),
    Measure("eadr", "Equivalent average death rate", _POPULATION, CHIANG, CHIANG, digits=1, is_rate=True,
            note=PER),
    Measure("rmi", "Relative mortality index", _POPULATION, CHIANG, CHIANG, is_rate=True),
    Measure("mi", "Mortality index", _POPULATION, CHIANG, CHIANG, is_rate=True),

    Measure("e_dagger", "Life expectancy left at death", _AGE, INEQUALITY, without=INEQUALITY, unit="years"),
    Measure("entropy", "Life table entropy", _AGE, INEQUALITY, without=INEQUALITY, digits=4),
    Measure("gini", "Gini coefficient of remaining life", _AGE, INEQUALITY, without=INEQUALITY, digits=4,
            span=_SHARE),
    Measure("sd", "Standard deviation of the age at death", _AGE, INEQUALITY, without=INEQUALITY,
            unit="years"),
    Measure("hex", "Healthy life expectancy", _AGE, HEALTH, without=HEALTH, unit="years", published=1),
    Measure("yll", "Years of life lost", _INTERVAL, YEARS_LOST, YEARS_LOST, YEARS_LOST, digits=0,
            adds_up=True, total="total_yll"),
    Measure("total_yll", "Years of life lost from this age on", _AGE, YEARS_LOST, YEARS_LOST, YEARS_LOST,
            digits=0),

    Measure("contribution", "Contribution to the gap", _INTERVAL, DECOMPOSE, DECOMPOSE, unit="years",
            adds_up=True, total="total_contribution", span=_SIGNED),
    Measure("total_contribution", "Contribution to the gap from this age on", _AGE, DECOMPOSE, DECOMPOSE,
            unit="years", span=_SIGNED, note="only with `level=`"),

    Measure("entered", "People who began the interval", _AGE, FOLLOW_UP, digits=0),
    Measure("withdrawn", "Withdrawn alive", _INTERVAL, FOLLOW_UP, digits=0, adds_up=True),
    Measure("lost", "Lost to follow-up", _INTERVAL, FOLLOW_UP, digits=0, adds_up=True),
    Measure("completed", "Left alive at the interval's end", _INTERVAL, FOLLOW_UP, digits=0, adds_up=True),
    Measure("late_entries", "Joined after the study's start", _INTERVAL, FOLLOW_UP, digits=0, adds_up=True),
    Measure("due_deaths", "Deaths of those due to withdraw", _INTERVAL, FOLLOW_UP, digits=0, adds_up=True),
    Measure("due_lost", "Lost among those due to withdraw", _INTERVAL, FOLLOW_UP, digits=0, adds_up=True),

    Measure("excess", "Excess deaths", _POPULATION, ANSWER, ANSWER, digits=0, span=_SIGNED,
            note="`deaths` less the `expected_deaths` of a baseline"),
    Measure("excess_percent", "Excess over the expected deaths", _POPULATION, ANSWER, ANSWER, unit="per cent",
            digits=1, span=(-100, math.inf), note="NaN where no deaths are expected"),
    Measure("expected_ex", "Expected life expectancy", _POPULATION, ANSWER, unit="years", published=1,
            note="at the rates that a baseline foretells"),

    Measure("survival", "Chance of surviving", _POPULATION, ANSWER, digits=4, span=_SHARE, scale="hazard"),
    Measure("age", "Age", _POPULATION, ANSWER, unit="years", note="the answer of `age_at()`"),
    Measure("mean", "Mean age at death", _POPULATION, ANSWER, unit="years"),
    Measure("skewness", "Skewness of the age at death", _POPULATION, ANSWER, span=_SIGNED),
    Measure("kurtosis", "Kurtosis of the age at death", _POPULATION, ANSWER),
    Measure("share", "Share", _INTERVAL, ANSWER, by_label=ELIMINATE, digits=4, span=_SHARE,
            note="of the population; with a label, of the causes' deaths that were taken out"),
    Measure("cumulative", "Share up to the interval's end", _AGE, ANSWER, digits=4, span=_SHARE),
    Measure("share_index", "Share against the base's", _INTERVAL, ANSWER, unit="base = 100", digits=1),
    Measure("median_age", "Median age", _POPULATION, ANSWER, unit="years"),
    Measure("share_under_15", "Share under 15", _POPULATION, ANSWER, digits=4, span=_SHARE),
    Measure("share_15_to_64", "Share aged 15 to 64", _POPULATION, ANSWER, digits=4, span=_SHARE),
    Measure("share_65_plus", "Share aged 65 and over", _POPULATION, ANSWER, digits=4, span=_SHARE),
    Measure("aging_index", "Index of aging", _POPULATION, ANSWER, unit="old per 100 young", digits=1),
    # Zero is a likely value for these three distances, so a log scale does not suit them.
    Measure("dissimilarity", "Index of dissimilarity", _POPULATION, ANSWER, unit="per cent", span=(0, 100),
            scale="linear"),
    Measure("ks_plus", "Distance by which it is older", _POPULATION, ANSWER, digits=4, span=_SHARE,
            scale="linear"),
    Measure("ks_minus", "Distance by which it is younger", _POPULATION, ANSWER, digits=4, span=_SHARE,
            scale="linear"),
    Measure("retirement_age", "Equivalent retirement age", _POPULATION, ANSWER, unit="years"),
    Measure("sii", "Slope index of inequality", _AGE, ANSWER, span=_SIGNED,
            note="in the unit of its estimate"),
    Measure("rii", "Relative index of inequality", _AGE, ANSWER),
    Measure("both", "Chance that both are alive", _POPULATION, ANSWER, digits=4, span=_SHARE),
    Measure("only_first", "Chance that only the first is alive", _POPULATION, ANSWER, digits=4, span=_SHARE),
    Measure("only_second", "Chance that only the second is", _POPULATION, ANSWER, digits=4, span=_SHARE),
    Measure("neither", "Chance that neither is alive", _POPULATION, ANSWER, digits=4, span=_SHARE),
    Measure("orphaned", "Chance of being orphaned", _POPULATION, ANSWER, digits=4, span=_SHARE),
    Measure("dissolved", "Chance that death parts the two", _POPULATION, ANSWER, digits=4, span=_SHARE),
    Measure("frailty_mean", "Mean frailty of the survivors", _AGE, ANSWER, digits=9),
    # These two are in proportion to estimates that are about normal and may lie near zero.
    Measure("frailty_floor", "Lowest frailty", _AGE, ANSWER, digits=9, scale="linear"),
    Measure("frailty_sd", "Standard deviation of frailty", _AGE, ANSWER, digits=9, scale="linear"),

    Measure("slope", "Yearly change", _AGE, ANSWER, span=_SIGNED, digits=3,
            note="of a trend from the year `start` to the year `end`, in the unit of its estimate"),
    Measure("apc", "Annual percent change", _AGE, ANSWER, span=(-100, math.inf)),
    Measure("aapc", "Average annual percent change", _AGE, ANSWER, span=(-100, math.inf),
            note="over all the segments of a trend"),
)
# fmt: on

MEASURES = {measure.name: measure for measure in _LINES}


def name_of(measure: str, cause: str | None = None, without: str | None = None) -> str:
    """The column that holds a measure, perhaps for one cause, perhaps once a label's deaths are removed."""
    joint = "_" if MEASURES[measure].by_label else "_without_"
    return measure + ("" if cause is None else f"_{cause}") + ("" if without is None else joint + without)


def limits_of(name: str) -> list[str]:
    """The columns that hold an estimate's standard error and limits."""
    return [f"{name}_{part}" for part in LIMITS]
