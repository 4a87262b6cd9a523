from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from petrometrics import ConvergenceWarning, LinearDSGE
from petrometrics.dsge import Beta, DSGEEstimation, Gamma, InverseGamma, Normal
from petrometrics.papers import yilmazkuday2014 as paper

REFERENCE = Path(__file__).parent / "reference"
NOISE = LinearDSGE(["x = sd*e"], variables="x", shocks="e")
AUTOREGRESSION = LinearDSGE(["x = rho*x(-1) + sd*e"], variables="x", shocks="e")
DATA = AUTOREGRESSION.solve({"rho": 0.8, "sd": 1}).simulate(30, seed=0)


def test_log_posterior_and_prior_bounds_match_dynare():
    expected = pd.read_csv(REFERENCE / "gasoline_posterior.csv", index_col=0)
    values, priors = expected.value.iloc[:-1], paper.priors()
    estimation = DSGEEstimation(paper.model(), pd.read_csv(REFERENCE / "gasoline_data.csv"), priors)
    compiled = estimation._density(estimation._release(values.to_numpy()), jacobian=False)
    for obtained in (estimation.log_posterior(values), compiled):
        assert obtained == pytest.approx(expected.value.iloc[-1], abs=1e-4)
    for name, prior in priors.items():
        assert [prior.lower, prior.upper] == pytest.approx(list(expected.loc[name][1:]), rel=1e-3)


@pytest.mark.parametrize("family", [Normal, Gamma, Beta, InverseGamma])
def test_a_prior_has_the_moments_asked_for(family):
    def moment(prior, power):
        ends = prior.lower, prior.upper
        return integrate.quad(lambda x: x**power * np.exp(prior.logpdf(x)), *ends)[0]

    assert [moment(family(0.4, 0.2), n) for n in range(3)] == pytest.approx([1, 0.4, 0.2], rel=1e-5)
    truncated = family(0.4, 0.2, bounds=(0.3, None), tail=0.01)
    assert moment(truncated, 0) == pytest.approx(1)
    assert truncated.logpdf(0.29) == -np.inf


def test_the_marginal_density_matches_the_conjugate_case():
    # A variance that is inverse gamma with shape 3 and scale 2 makes the data Student t.
    law = stats.invgamma(3, scale=2)
    mean = law.expect(np.sqrt)
    estimation = DSGEEstimation(
        NOISE, DATA, {"sd": InverseGamma(mean, (law.mean() - mean**2) ** 0.5)}
    )
    exact = stats.multivariate_t.logpdf(DATA.x, shape=np.eye(30) * 2 / 3, df=6)
    posterior = estimation.sample(5000, burn=2000, seed=0)
    density = posterior.marginal_density()
    value, error = density.value, density.error
    assert abs(value - exact) < 4 * error < 0.05
    assert estimation.laplace() == pytest.approx(exact, abs=0.02)
    variance = (2 + (DATA.x**2).sum() / 2) / (3 + 15 - 1)
    assert (posterior.draws**2).mean() == pytest.approx(variance, rel=0.02)
    assert posterior.acceptance == pytest.approx([0.3] * 4, abs=0.07)


@pytest.mark.parametrize(
    "prior",
    [
        Beta(0.5, 0.2, bounds=(None, 0.6)),
        Normal(1.2, 0.3),
        Normal(0.5, 0.3, bounds=(None, 0.7)),
        Gamma(0.3, 0.6),
    ],
    ids=["on a bound", "cut by stability", "bounded above", "with a pole"],
)
def test_posterior_and_marginal_density_match_quadrature(prior):
    x = DATA.x.to_numpy()

    def kernel(rho):
        first = stats.norm.logpdf(x[0], scale=(1 - rho**2) ** -0.5)
        return np.exp(
            first + stats.norm.logpdf(x[1:] - rho * x[:-1]).sum() + prior.logpdf(rho) + 40
        )

    ends = max(prior.lower, -1), min(prior.upper, 1)
    mass, first = (integrate.quad(lambda r, n=n: r**n * kernel(r), *ends)[0] for n in (0, 1))
    estimation = DSGEEstimation(AUTOREGRESSION, DATA, {"rho": prior}, fixed={"sd": 1})
    posterior = estimation.sample(10_000, burn=2000, seed=1)
    assert posterior.draws.mean() == pytest.approx(first / mass, abs=0.006)
    assert posterior.marginal_density(0.99).value == pytest.approx(np.log(mass) - 40, abs=0.04)


def test_the_mode_inside_and_on_a_bound():
    def mode(upper):
        priors = {"rho": Beta(0.5, 0.2, bounds=(None, upper)), "sd": Gamma(1, 0.5)}
        estimation = DSGEEstimation(AUTOREGRESSION, DATA, priors)
        return estimation.mode(), estimation

    free, estimation = mode(None)
    assert free.on_bound == []
    for step in 1e-3 * np.vstack([np.eye(2), -np.eye(2)]):
        assert estimation.log_posterior(free.params + step) < free.log_posterior
    held, _ = mode(0.3)
    assert (held.on_bound, held.params.rho) == (["rho"], 0.3)


def test_workers_do_not_change_the_draws_and_short_chains_warn():
    estimation = DSGEEstimation(NOISE, DATA, {"sd": Gamma(1, 0.5)})
    with pytest.warns(ConvergenceWarning):
        one, two = (estimation.sample(20, burn=300, thin=2, seed=2, workers=n) for n in (1, 2))
    assert one.draws.shape == (4, 20, 1)
    assert np.array_equal(one.draws, two.draws)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Beta(0.5, 0.6), "sd of this Beta prior"),
        (lambda: Gamma(-1, 1), "mean of a Gamma prior"),
        (lambda: Gamma(1, 1, bounds=(3, 2)), "no probability"),
        (lambda: DSGEEstimation(NOISE, DATA, {"sdd": Gamma(1, 1)}), "did you mean 'sd'"),
        (lambda: DSGEEstimation(AUTOREGRESSION, DATA, {"sd": Gamma(1, 1)}), "'rho' has neither"),
        (lambda: DSGEEstimation(NOISE, DATA, {"sd": Gamma(1, 1)}, start={"sd": -1}), "outside"),
        (
            lambda: DSGEEstimation(AUTOREGRESSION, DATA, {"sd": Gamma(1, 1)}, fixed={"rho": 2}),
            "no stable solution",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("unit", [1e6, 1e-6])
def test_estimates_follow_the_units_of_the_data_and_priors(unit):
    model = LinearDSGE(["x = 0.8*x(-1) + e", "y = b*x + sd*u"], variables="x y", shocks="e u")
    data = model.solve({"b": 0.4, "sd": 1}).simulate(60, seed=1)
    plain, scaled = (
        DSGEEstimation(model, data * [1, k], {"b": Normal(0.5 * k, k), "sd": Gamma(k, k / 2)})
        for k in (1, unit)
    )
    assert list(scaled.mode().params / unit) == pytest.approx(list(plain.mode().params), rel=1e-4)
    assert scaled.laplace() + 60 * np.log(unit) == pytest.approx(plain.laplace(), abs=1e-3)
    assert scaled.sample(1000, burn=1000, seed=0).draws.mean(axis=(0, 1)) / unit == pytest.approx(
        plain.sample(1000, burn=1000, seed=0).draws.mean(axis=(0, 1)), rel=0.03
    )


def test_a_name_that_would_be_ignored_is_refused():
    model = LinearDSGE(["x = rho*x(-1) + e"], variables="x", shocks="e", derived={"rho": "half/2"})
    priors = {"half": Beta(0.5, 0.2)}
    with pytest.raises(ValueError, match=r"start has 'halv'.*did you mean 'half'"):
        DSGEEstimation(model, DATA, priors, start={"halv": 0.9})
    with pytest.raises(ValueError, match="fixed has 'rho', which is derived"):
        DSGEEstimation(model, DATA, priors, fixed={"rho": 0.9})
    with pytest.raises(ValueError, match="fixed has 'sd', which is not a parameter"):
        DSGEEstimation(model, DATA, priors, fixed={"sd": 1})
    with pytest.raises(ValueError, match="params has 'rho', which is derived"):
        model.solve({"half": 1, "rho": 0.9})
