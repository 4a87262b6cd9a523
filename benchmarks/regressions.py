"""The instrument, switching, break and random-field methods, on simulated data."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.spatial.distance import cdist
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from benchmarks import problems
from benchmarks.measure import PEERS, Race, agree, alternately, effective, run, timed
from petrometrics import RandomFieldRegression, break_test
from petrometrics.random_field._importance import fit_proposal
from petrometrics.switching import _markov


def bayesian_iv(folder: Path) -> Race:
    y, exog, endog, instruments = problems.instrumented(336)
    pd.concat([y, endog, exog, instruments], axis=1).to_csv(folder / "data.csv", index=False)
    theirs = float(run(["Rscript", str(PEERS / "bayesm.R")], folder, "r-cran-bayesm"))
    chain = np.loadtxt(folder / "draws.csv")
    model = problems.bayesian_iv(336)
    ours, posterior = timed(lambda: model.sample(200_000, chains=1, seed=0, workers=1), 1)
    slope = posterior.summary().loc["slope"]
    agree([slope["mean"], slope["sd"]], [chain.mean(), chain.std()], 0.1 * slope["sd"])
    rates = slope["ess"] / ours, effective(chain[:, None]) / theirs
    return Race(1 / rates[0], 1 / rates[1], *rates)


def switching(_: Path) -> Race:
    """The peer does less than we do, so what is checked is the likelihood inside our sweep."""
    y, x = problems.regimes(625)
    switches = [False] * 10 + [True] * 2
    peer = MarkovRegression(y.to_numpy(), 2, trend="n", exog=x.to_numpy(), switching_exog=switches)
    params = peer.start_params
    slopes = np.array([params[peer.parameters[regime, "exog"]] for regime in (0, 1)])
    errors = y.to_numpy()[:, None] - x.to_numpy() @ slopes.T
    transition = np.ascontiguousarray(peer.regime_transition_matrix(params)[..., 0].T)
    sums = _markov.hamilton_filter(errors, params[-1], transition)[2]
    agree(_markov.log_densities(errors, params[-1], sums).sum(), peer.loglike(params), 1e-6)
    model = problems.switching(625)
    sample = partial(model.sample, 9000, burn=1000, chains=1, seed=0, workers=1)
    ours, theirs = alternately(sample, lambda: [peer.loglike(params) for _ in range(2000)], 4)
    return Race(ours / 10_000, theirs / 2000, sample().summary()["ess"].min() / ours)


def breaks(folder: Path) -> Race:
    """Our time includes a second, heteroskedastic bootstrap, which the peer does not run."""
    y, x = problems.regression(210)
    pd.concat([y, x], axis=1).to_csv(folder / "data.csv", index=False)
    output = run(["Rscript", str(PEERS / "strucchange.R")], folder, "r-cran-strucchange")
    sup, pvalue, theirs = map(float, output.split())
    ours, test = timed(lambda: break_test(y, x, bootstrap=1000, seed=0, workers=1), 1)
    agree([test.sup, test.pvalues.loc["sup", "homoskedastic"]], [sup, pvalue], [1e-6, 0.08])
    return Race(ours, theirs)


def random_field(_: Path) -> Race:
    """Fitting the proposal counts in the effective draws a second, and in neither side's draw."""
    y, x = problems.regression(210)
    model, rng = RandomFieldRegression(y, x, x.iloc[:, 5:]), np.random.default_rng(0)
    exog, points, centred = x.to_numpy(), model._data.points, y.to_numpy() - y.mean()
    prior, shape, identity = exog.T @ exog / len(y), 0.25 + len(y) / 2, np.eye(len(y))

    def plain(point: np.ndarray) -> tuple[float, np.ndarray]:
        zeta, *g = np.exp(point)
        h = np.minimum(cdist(points * g, points * g) / 2, 1)
        gap = 1 - h**2
        field = 1 - 2 / np.pi * (2 / 3 * h * gap**1.5 + h * gap**0.5 + np.arcsin(h))
        factor = linalg.cho_factor(zeta**2 * field + identity)
        weighted = linalg.cho_solve(factor, centred)
        variance = linalg.inv(prior + exog.T @ linalg.cho_solve(factor, exog))
        mean = variance @ exog.T @ weighted
        rate = (0.25 * centred.var() + weighted @ (centred - exog @ mean)) / 2
        log_weight = np.linalg.slogdet(variance)[1] / 2 - np.log(np.diag(factor[0])).sum()
        coefficients = rng.multivariate_normal(mean, variance * rate / rng.gamma(shape))
        return log_weight - shape * np.log(rate), coefficients

    proposal = fit_proposal(lambda point: model._integrate(point).loglike, 5, rng)
    draws = proposal.draw(rng, 300)[0]
    weights = [plain(point)[0] for point in draws]
    agree(np.diff(weights), np.diff([model._integrate(point).loglike for point in draws]), 1e-6)
    ours, theirs = alternately(
        lambda: model._draw(proposal, rng, 300), lambda: [plain(point) for point in draws], 8
    )
    whole, posterior = timed(lambda: model.sample(10_000, seed=0, workers=1), 1)
    return Race(ours / 300, theirs / 300, posterior.summary()["ess"].min() / whole)
