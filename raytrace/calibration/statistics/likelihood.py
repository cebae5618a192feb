"""The covariance that makes the errors likeliest. Only a bounded number of blocks count, each as if it stood alone."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.lapack import dpotri
from scipy.optimize import minimize

from raytrace.calibration.statistics.covariance import FIELDS, SHARED, Covariance, Pairs, Places
from raytrace.calibration.statistics.kriging import LocalMeans
from raytrace.calibration.statistics.samples import compact_sets

_BLOCK, _MOST_ROWS = 400, 3000
_PRIOR_DEVIATION = 2.0  # of the logarithm of each variance and range, about its start
_LEAST_VARIANCE = 1e-4  # dB²


class _Block(NamedTuple):
    places: Places
    pairs: Pairs
    errors: np.ndarray
    counts: np.ndarray
    scatter: np.ndarray


def fit_covariance(means: LocalMeans, errors: np.ndarray, scatter: np.ndarray) -> Covariance:
    """`scatter` is the sum of the squares of each mean's samples about it."""
    variance = max(float(np.mean(errors**2 + scatter / means.counts)), _LEAST_VARIANCE)
    reach = max(float(np.median(np.linalg.norm(means.places.offsets, axis=1))), 1.0)
    shares, nuggets = np.full((FIELDS, len(SHARED)), variance / 30), variance * np.array([0.05, 0.3, 0.1])
    start = Covariance(shares, np.array([reach / 20, reach / 3, 0.4]), nuggets).as_logs()
    blocks = []
    for rows in _blocks(means):
        places = means.places.take(rows)
        blocks.append(_Block(places, Pairs.of(places, places), errors[rows], means.counts[rows], scatter[rows]))

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
        costs, slopes = zip(*(_block_cost(Covariance.from_logs(logs), block) for block in blocks), strict=True)
        strayed = (logs - start) / _PRIOR_DEVIATION
        return sum(costs) + strayed @ strayed / 2, sum(slopes) + strayed / _PRIOR_DEVIATION

    bounds = np.column_stack([start - 7, start + 4])
    options = {"maxfun": 25, "ftol": 0.1 / max(abs(cost(start)[0]), 1)}
    return Covariance.from_logs(minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)


def _block_cost(covariance: Covariance, block: _Block) -> tuple[float, np.ndarray]:
    """The negative logarithm of the likelihood, and its slopes along `Covariance.as_logs`."""
    places, pairs, errors, counts, scatter = block
    correlations = [covariance.correlation(field, pairs) for field in range(FIELDS)]
    terms = [covariance.weights(field, pairs) * correlations[field] for field in range(FIELDS)]
    factor = cho_factor(sum(terms) + np.diag(covariance.noise(places, counts)), lower=True, check_finite=False)
    weighted, of_sample = cho_solve(factor, errors, check_finite=False), covariance.of_sample(places)
    cost = errors @ weighted / 2 + np.log(np.diag(factor[0])).sum()
    cost += np.sum((counts - 1) * np.log(of_sample) + scatter / of_sample) / 2

    inverse = np.tril(dpotri(factor[0], lower=True)[0])
    pull = (inverse + np.tril(inverse, -1).T - np.outer(weighted, weighted)) / 2  # the slope along each matrix entry
    by_kinship = [np.bincount(pairs.kinship.ravel(), (pull * each).ravel(), SHARED.shape[1]) for each in correlations]
    of_variances = covariance.variances * (by_kinship @ SHARED.T)
    of_ranges = [np.vdot(pull * term, apart) for term, apart in zip(terms, pairs.separations, strict=True)]
    along_sample = np.diag(pull) / counts + ((counts - 1) / of_sample - scatter / of_sample**2) / 2
    of_nuggets = covariance.nuggets * [np.trace(pull), along_sample.sum(), along_sample @ places.clearness]
    return float(cost), np.array([*of_variances.ravel(), *(of_ranges / covariance.ranges), *of_nuggets])


def _blocks(means: LocalMeans) -> list[np.ndarray]:
    """Disjoint sets of rows. Compact ones tell of the short ranges, and those thinned from a wide area of the long."""
    random, blocks = np.random.default_rng(0), []
    density = min(1.0, 2 * _MOST_ROWS / len(means.mast))
    for number in np.unique(means.mast):
        rows = np.flatnonzero(means.mast == number)
        is_wide = random.random(len(rows)) < (density / 3 if len(rows) > 2 * _BLOCK else 0)
        for some in (rows[is_wide], rows[~is_wide]):
            blocks += [some[leaf] for leaf in compact_sets(means.places.stretched[some], _BLOCK)]
    shuffled = [blocks[index] for index in random.permutation(len(blocks))]
    return shuffled[: np.searchsorted(np.cumsum(list(map(len, shuffled))), _MOST_ROWS) + 1]
