"""Random frames for the property tests."""

import numpy as np
from hypothesis import strategies as st

from tests.helpers import ABRIDGED, RULES, areas, counts

GRIDS = [ABRIDGED, ABRIDGED[:-2], [0, 5, 15, 25, 45, 65, 75], [*range(78, 92)], [60, 70, 80, 90, 100]]
rules = st.sampled_from(RULES)
seeds = st.integers(0, 2**16)


@st.composite
def frames(draw):
    """One to four populations, with different ages, from a village to a country."""
    rng = np.random.default_rng(draw(seeds))
    parts = {}
    for name in draw(st.lists(st.sampled_from("abcd"), min_size=1, unique=True)):
        age = np.array(draw(st.sampled_from(GRIDS)))
        people = rng.uniform(0.5, 1.5, len(age)) * draw(st.sampled_from([20, 1000, 1e6]))
        deaths = rng.poisson(people * (0.01 * (age == 0) + 1e-4 * np.exp(0.085 * age)))
        deaths[0] += 1
        parts[name] = counts(age, deaths, people)
    return areas(**parts)


@st.composite
def frames_with_causes(draw):
    """The same, with the deaths shared out among the causes a, b and c."""
    frame = draw(frames())
    deaths = np.random.default_rng(draw(seeds)).multinomial(frame["deaths"], [0.3, 0.5, 0.2])
    return frame.assign(deaths_a=deaths[:, 0], deaths_b=deaths[:, 1], deaths_c=deaths[:, 2])
