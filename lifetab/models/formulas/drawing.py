"""Draw a modelled table's rates, and its causes' shares, from their uncertainty."""

from collections.abc import Iterable, Sequence

import numpy as np

from lifetab.core import ErrorSource, Floats, Mask, Sample, Table
from lifetab.core.ax import shapes
from lifetab.core.ax.infant import DEFAULT_A0
from lifetab.core.ax.rules import Assumptions
from lifetab.core.identities import life_table, qx_from_mx

Streams = Iterable[np.random.Generator]

# An age's shares are drawn as if so many more deaths had fallen as those of the ages beside it did. More are
# added where they fall as in all areas together, and at the top, where a share near 1 would mean an endless
# life.
_BORROWED, _BORROWED_MORE = 0.5, 2.0
_UNSEEN = 0.01  # deaths for each year of an age that has none
_JEFFREYS, _MOST_ADDED = 0.5, 3.0  # deaths added to each cause, at all ages together; and to all causes


def rate_factors(
    streams: Streams, mx: Floats, sources: Sequence[ErrorSource], draws: int, on_logs: Mask
) -> Floats:
    """By population, draw and age: log-normal factors on the rates, which have the sources' covariances.

    `on_logs` are the cells whose errors are those of the log rates. Elsewhere the factors have a mean of 1
    and the rates' own variance, as a count has; a median of 1 would add half a death to every age.
    """
    relative = np.stack([np.where(source.mx == 0, 0.0, source.mx / mx) for source in sources], axis=1)
    pooled = np.stack([np.broadcast_to(source.pooled, mx.shape) for source in sources], axis=1)
    shared, own = np.where(pooled, relative, 0.0), np.sqrt((np.where(pooled, 0.0, relative) ** 2).sum(axis=1))
    change = np.empty((len(mx), draws, mx.shape[1]))
    for i, stream in enumerate(streams):
        acting = shared[i][np.any(shared[i] != 0, axis=1)]  # the others are there for other populations
        change[i] = stream.standard_normal(change.shape[1:]) * own[i]
        change[i] += stream.standard_normal((draws, len(acting))) @ acting
    variance = (relative**2).sum(axis=1, keepdims=True)
    of_log = np.log1p(variance)
    like_a_count = change * np.sqrt(np.where(variance == 0, 1.0, of_log / variance)) - of_log / 2
    return np.exp(np.where(on_logs[:, None, :], change, like_a_count))


def at_rates(age: Floats, n: Floats, table: Table, mx: Floats) -> Table:
    """The tables at other rates, several rows of `mx` for each. A higher rate brings deaths forward."""
    times = len(mx) // len(table.mx)
    old, ax, steepness = (
        np.repeat(column, times, axis=0) for column in (table.mx, table.ax, shapes.steepness(table.ax / n))
    )
    given = np.where(mx == old, ax, n * shapes.mean_fraction(steepness + n * (mx - old)))
    ax = Assumptions(age, n, "constant", DEFAULT_A0, np.full(len(mx), 0.5), given).ax(mx)
    qx = np.where((mx == old) & (mx > 0), np.repeat(table.qx, times, axis=0), qx_from_mx(n, mx, ax))
    return life_table(n, mx, ax, qx, np.repeat(table.lx[:, 0], times))


def unseen_rates(streams: Streams, raw: Sample, draws: int) -> Floats:
    """By population, draw and age: rates for the ages without deaths, most of them next to nothing."""
    none = (raw.mx == 0) & (raw.rate_per_death < np.inf) & ~raw.top
    shape, size = np.where(none, _UNSEEN * raw.n, 0.0), (draws, len(raw.n))
    deaths = np.array([stream.standard_gamma(own, size) for stream, own in zip(streams, shape, strict=True)])
    return deaths * np.where(none, raw.rate_per_death, 0.0)[:, None, :]


def cause_shares(streams: Streams, counts: Floats, top: Mask, usual: Floats | None, draws: int) -> Floats:
    """By cause, population, draw and age: the causes' shares, from Dirichlet's distribution.

    `counts` are the deaths and then each cause's, and `usual` the shares by cause and age in all areas
    together. Causes that overlap are each drawn against all other deaths.
    """
    deaths, causes = np.nan_to_num(counts[0]), np.nan_to_num(counts[1:])
    found = np.empty((len(causes), len(deaths), draws, deaths.shape[1]))
    borrowed = np.where(top | (usual is not None), _BORROWED_MORE, _BORROWED)
    added = (
        min(_JEFFREYS, _MOST_ADDED / len(causes))
        * (usual is None)
        * np.nan_to_num(deaths / deaths.sum(axis=1, keepdims=True))
    )
    whole, parts = deaths + added * (len(causes) + 1), causes + added
    borrowed, size = np.broadcast_to(borrowed, deaths.shape), found[:, 0].shape
    overlaps = (causes.sum(axis=0) > deaths * (1 + 1e-9)).any(axis=1)
    overlaps |= usual is not None and (usual.sum(axis=0) > 1 + 1e-6).any()
    for i, (stream, overlap) in enumerate(zip(streams, overlaps, strict=True)):
        own, total = _weights(stream, parts[:, i, None, :], whole[i], size, overlap)
        # The ages beside lend their shares as drawn. As observed, the same deaths would count twice.
        lent = borrowed[i] * (shares_beside(total, own) if usual is None else usual[:, None, :])
        more, all_more = _weights(stream, lent, borrowed[i], size, overlap)
        found[:, i] = (own + more) / (total + all_more)
    return found + 0 * counts[1:, :, None, :]


def _weights(
    stream: np.random.Generator, parts: Floats, whole: Floats, size: tuple[int, ...], overlap: bool
) -> tuple[Floats, Floats]:
    """Gamma variates for the causes' deaths, and their sum with those for all other deaths."""
    weights = stream.standard_gamma(parts, size)
    if overlap:
        return weights, weights + stream.standard_gamma(np.maximum(whole - parts, 0.0), size)
    rest = stream.standard_gamma(np.maximum(whole - parts.sum(axis=0), 0.0), size[1:])
    return weights, weights.sum(axis=0) + rest


def shares_beside(deaths: Floats, causes: Floats) -> Floats:
    """Each cause's share in the four rows around each, with one more death at its share of all ages."""
    from scipy.ndimage import convolve1d

    overall = causes.sum(axis=-1, keepdims=True) / (deaths.sum(axis=-1, keepdims=True) + 1)
    part, whole = (
        convolve1d(counts, [1, 1, 0, 1, 1], axis=-1, mode="constant") for counts in (causes, deaths)
    )
    return (part + overall) / (whole + 1)
