"""The errors that one pass through the table gives, against those of a pass for each age."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifetab
from lifetab.causes.formulas import decrements
from lifetab.causes.formulas.errors import eliminated_with_variance
from lifetab.core import Curve, delta_method, gradient
from lifetab.core.arrays import at_next_age, from_above, from_below, sum_from_age
from lifetab.core.ax import shapes
from lifetab.core.curve import WithinInterval
from lifetab.frame import TableGate
from lifetab.questions.formulas import burden, lifespan, structure
from lifetab.questions.formulas.quantile import Quantile
from lifetab.questions.formulas.structure import Distribution
from tests.core.numerical import numerical_effects, numerical_se
from tests.helpers import near, scaled, simulate

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def sample_of(kind):
    men = lifetab.datasets.load("us_1969_71").loc["male"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lifetab.LifeTableWarning)
        if kind == "cohort":  # it dies out before the last row
            deaths = np.array([5, 9, 0, 20, 30, 16, 0])
            frame = pd.DataFrame(
                {"age": range(0, 140, 20), "n": 20, "deaths": deaths, "deaths_heart": deaths // 3}
            )
            table = frame.assign(at_risk=deaths[::-1].cumsum()[::-1]).lt.table(ax="midpoint")
        else:
            counts = simulate(scaled(men, 3000 if kind == "thin" else 300_000), 6)
            if kind == "thin":  # some populations have pooled rows, and the others none
                counts.loc[([0, 1, 2], 85), counts.columns.str.startswith("deaths")] = 0
            table = counts.lt.table()
    stored = TableGate(table, None, "test")
    (block,) = stored.populations.blocks()
    return stored.sample(block, kind == "chiang", kind != "chiang"), stored.take(block, "deaths_heart")


def described(curve, growth):
    return list(structure.describe(Distribution.of(curve, growth)).values())


def by_age(curve):
    people = Distribution.of(curve, 0.01)
    return [people.share, people.cumulative]


def years_lost(curve):
    losses = (
        burden.own_years_left(curve.n, curve.table),
        burden.years_short_of(67.5, curve.age, curve.n, curve.table),
    )
    rows = [np.where(curve.table.lx > 0, curve.table.mx * loss, 0.0) for loss in losses]
    return [*rows, *map(sum_from_age, rows)]


QUESTIONS = {
    "survival": lambda curve: [lifespan.survival(curve, 20, 65), lifespan.survival(curve, 0.5, 92.5)],
    "expectancy": lambda curve: [
        lifespan.expectancy(curve, 22.5, 71),
        lifespan.expectancy(curve, 40, np.inf),
    ],
    "curtate": lambda curve: [lifespan.curtate_expectancy(curve, 30.5, np.inf)],
    "quantile": lambda curve: [Quantile(33, 0.4, 0.95).age(curve), lifespan.age_with_years_left(curve, 25)],
    "moments": lambda curve: [*lifespan.moments(curve, 0).values(), *lifespan.moments(curve, 42.5).values()],
    "structure": lambda curve: described(curve, 0) + described(curve, 0.02),
    "distribution": by_age,
    "inequality": lambda curve: lifespan.inequality(curve.n, curve.table),
    "healthy life": lambda curve: [burden.healthy_years(curve.n, curve.table, curve.age / 200)],
    "years lost": years_lost,
    "columns": lambda curve: [curve.table.lx, curve.table.dx, curve.table.Lx, curve.table.Tx, curve.table.ex],
}


def agree(found, expected):
    known = ~np.isnan(expected)
    assert (expected[known] > 0).any()
    near(np.array(found)[known], expected[known], rtol=2e-5, atol=1e-7)


@pytest.mark.parametrize("kind", ["large", "thin", "chiang", "cohort"])
@pytest.mark.parametrize("eliminated", [False, True])
@pytest.mark.parametrize("name", QUESTIONS)
def test_every_question_has_the_numerical_error(name, eliminated, kind):
    sample, heart = sample_of(kind)
    estimated = eliminated_with_variance(sample, heart, 1.0) if eliminated else sample.with_variance

    def ask(table):
        return QUESTIONS[name](Curve(sample.age, sample.n, table))

    agree(gradient.standard_errors(ask(estimated.varying())), numerical_se(ask, estimated))


@pytest.mark.parametrize("kind", ["large", "thin"])
def test_tables_that_share_their_deaths(kind):
    sample, heart = sample_of(kind)
    tables = sample.with_variance, eliminated_with_variance(sample, heart, 1.0)
    split = np.broadcast_to(np.where(sample.age < 65, 65, np.inf), sample.mx.shape)

    def parts(main, reduced):
        return list(decrements.crosson(sample.age, split, main, reduced))

    def contrast(*both):
        found = structure.contrast(
            *(Distribution.of(Curve(sample.age, sample.n, one), 0) for one in both[::-1])
        )
        return [found[name] for name in ("dissimilarity", "ks_plus", "retirement_age")]

    for estimate in (parts, contrast):
        agree(
            gradient.standard_errors(estimate(*delta_method.varying(tables))), numerical_se(estimate, *tables)
        )


def test_tables_whose_deaths_correlate():
    sample, _ = sample_of("large")
    estimated, correlation = sample.with_variance, np.random.default_rng(1).uniform(0, 1, sample.mx.shape)
    one, two = (
        np.array(list(numerical_effects(lambda table, name=name: getattr(table, name), estimated))[1:])
        for name in ("ex", "Lx")
    )
    first, second = delta_method.varying([estimated], [estimated], correlation=correlation)
    variance = one**2 + two**2 / 1e8 - 2 * correlation.T[:, :, None] * one * two / 1e4
    gap = first.ex - second.Lx / 1e4
    by_age, at_forty = gradient.standard_errors([gap, gap[:, 9]])
    agree(by_age, np.sqrt(variance.sum(axis=0)))
    agree(at_forty, np.sqrt(variance.sum(axis=0))[:, 9])


def test_an_unknown_effect_spoils_only_what_depends_on_it(us):
    with pytest.warns(lifetab.LifeTableWarning, match="modelled"):
        errors = [us.lt.close().lt.survival(20, end)["survival_se"] for end in (65, 90)]
    near(errors[0], us.lt.table().lt.survival(20, 65)["survival_se"])
    assert errors[1].isna().all()


def test_what_cannot_keep_its_derivatives_raises():
    table = sample_of("large")[0].with_variance.varying()
    with pytest.raises(TypeError, match="derivatives"):
        np.asarray(table.ex)
    with pytest.raises(TypeError):
        np.cumsum(table.ex, axis=1)
    for turned in (
        from_above(table.Lx, table.px),
        from_below(np.add, at_next_age(table.qx), 0.0),
        table.ex[:, ::-1],
    ):
        with pytest.raises(NotImplementedError):
            gradient.standard_errors([turned])


@given(st.floats(0.003, 0.997))
def test_steepness_gives_the_mean_that_was_asked_for(fraction):
    near(shapes.mean_fraction(shapes.steepness(np.array([fraction]))), fraction, atol=5e-12)


@given(st.floats(0.05, 0.95), st.floats(0, 0.9))
def test_integrals_are_those_of_adaptive_quadrature(fraction, qx):
    from scipy.integrate import quad

    inside = WithinInterval.of(np.array([5.0]), np.array([qx]), np.array([5 * fraction]))
    (found,) = inside.integrals(lambda t, died, qx: [t * np.log1p(-qx * died)])
    near(found, quad(lambda t: t * np.log(inside.alive(np.array([t]))[0]), 0, 5)[0], rtol=1e-5, atol=1e-12)
