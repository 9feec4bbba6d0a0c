import numpy as np
import pytest
from scipy.stats import gamma

from lifetab.core.limits import gamma_quantile
from tests.helpers import near


@pytest.mark.parametrize("probability", [1e-6, 0.025, 0.5, 0.975, 1 - 1e-6])
def test_the_fast_gamma_quantile_is_scipys(probability):
    shapes = np.geomspace(0.1, 1e5, 200)
    near(gamma_quantile(shapes, probability), gamma.ppf(probability, shapes), rtol=1e-10)
