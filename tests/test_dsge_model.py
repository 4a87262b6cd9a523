"""Reading, solving and filtering a model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from petrometrics import LinearDSGE
from petrometrics.papers import yilmazkuday2014 as paper

REFERENCE = Path(__file__).parent / "reference"
KEYNESIAN = [
    "pi = beta*pi(+1) + kappa*y + sd_u*e_u",
    "y = y(+1) - (i - pi(+1))",
    "i = phi*pi + v",
    "v = rho*v(-1) + e_v",
]
VALUES = {"beta": 0.99, "kappa": 0.2, "phi": 1.5, "rho": 0.6, "sd_u": 0.4}


def keynesian(first=KEYNESIAN[0], **options):
    return LinearDSGE([first, *KEYNESIAN[1:]], variables="pi y i v", shocks="e_u e_v", **options)


@pytest.fixture(scope="module")
def gasoline():
    values = pd.read_csv(REFERENCE / "gasoline_posterior.csv", index_col=0).value
    return paper.model().solve(values), pd.read_csv(REFERENCE / "gasoline_data.csv")


def test_the_new_keynesian_model_has_its_closed_form():
    beta, kappa, phi, rho, sd_u = VALUES.values()
    slope = -kappa / ((1 - beta * rho) * (1 - rho) + kappa * (phi - rho))
    solution = keynesian().solve(VALUES)
    assert list(solution.irf("e_v", 5).pi) == pytest.approx(slope * rho ** np.arange(6))
    cost_push = sd_u / (1 + kappa * phi)
    assert list(solution.irf("e_u", 1).pi) == pytest.approx([cost_push, 0], abs=1e-12)
    for horizon, policy in ((1, 1), (2, 1 + rho**2), (None, 1 / (1 - rho**2))):
        share = solution.variance_decomposition(horizon).loc["pi", "e_u"]
        assert share == pytest.approx(100 * cost_push**2 / (cost_push**2 + slope**2 * policy))
    simulated = solution.simulate(40_000, seed=0).pi
    assert simulated.var() == pytest.approx(cost_push**2 + slope**2 / (1 - rho**2), rel=0.04)


def test_impulse_responses_match_dynare(gasoline):
    expected = pd.read_csv(REFERENCE / "gasoline_irfs.csv", header=None, index_col=[0, 1])
    for (shock, variable), row in expected.iterrows():
        assert list(gasoline[0].irf(shock, 12)[variable]) == pytest.approx(list(row), abs=1e-8)


def test_random_models_solve_their_matrix_quadratic():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(40):
        lead, lag = (rng.normal(size=(2, 3, 3)) * (rng.random((2, 1, 3)) < 0.7) / 2).round(2)
        now = (np.eye(3) + rng.normal(size=(3, 3)) / 3).round(2)
        equations = [
            " + ".join(f"{a}*x{j}(+1) + {b}*x{j} + {c}*x{j}(-1)" for j, (a, b, c) in enumerate(row))
            + " + e"
            for row in np.stack([lead, now, lag], axis=2)
        ]
        model = LinearDSGE(equations, variables=["x0", "x1", "x2"], shocks=["e"])
        zero, one = np.zeros((3, 3)), np.eye(3)
        roots = linalg.eigvals(np.block([[zero, one], [-lag, -now]]), linalg.block_diag(one, lead))
        verdict = ["none", "unique", "many"][1 + np.sign((abs(roots) < 1).sum() - 3)]
        seen.add(verdict)
        assert model.determinacy({}) == verdict
        if verdict == "unique":
            solution = model.solve({})
            p = solution.transition.reindex(columns=model.variables, fill_value=0).to_numpy(float)
            assert lead @ p @ p + now @ p + lag == pytest.approx(zero, abs=1e-9)
            assert (lead @ p + now) @ solution.impact.e == pytest.approx([-1] * 3)
    assert seen == {"none", "unique", "many"}


def test_the_threshold_decides_a_unit_root():
    walk = LinearDSGE(["x = x(-1) + e"], variables=["x"], shocks=["e"])
    with pytest.raises(ValueError, match="no stable solution: 0 stable roots for 1"):
        walk.solve({})
    solution = walk.solve({}, threshold=1.001)
    assert list(solution.irf("e", 2).x) == pytest.approx([1, 1, 1])
    with pytest.raises(ValueError, match="not stationary"):
        solution.loglike(pd.DataFrame({"x": [1.0, 2.0]}))


def test_a_stable_root_must_belong_to_the_lagged_variable():
    model = LinearDSGE(["k = 2*k(-1) + e", "c = 2*c(+1)"], variables="k c", shocks="e")
    assert model.determinacy({}) == "none"


def test_any_names_long_lags_and_derived_parameters():
    model = LinearDSGE(
        """
        E = lambda*E(-2) + I + gamma*I(-1)   # an ARMA process
        N = beta^2 * E(+2)
        S = -pi*log(exp(N_0))*N + 1e-1*π
        """,
        variables="E N S",
        shocks="I π",
        derived={"beta": "sqrt(if)"},
    )
    assert model.parameters == ("N_0", "gamma", "if", "lambda", "pi")
    response = model.solve({"lambda": 0.5, "gamma": 0.3, "if": 4, "pi": 2, "N_0": 1}).irf("I", 3)
    assert list(response.columns) == ["E", "N", "S"]
    assert list(response.E) == pytest.approx([1, 0.3, 0.5, 0.15])
    assert list(response.S) == pytest.approx([-4, -1.2, -2, -0.6])


def by_statsmodels(solution, data):
    names = list(solution.impact.index)
    smoother = KalmanSmoother(data.shape[1], len(names), solution.impact.shape[1], tolerance=0)
    smoother.bind(np.ascontiguousarray(data))
    smoother["design"] = np.eye(len(names))[[names.index(name) for name in data]]
    smoother["transition"] = solution.transition.reindex(columns=names, fill_value=0.0).to_numpy()
    smoother["selection"] = solution.impact.to_numpy()
    smoother["state_cov"] = np.eye(solution.impact.shape[1])
    smoother.initialize_stationary()
    return smoother.smooth()


@pytest.mark.parametrize("case", ["complete", "gaps", "fewer series"])
def test_likelihood_and_smoother_match_statsmodels(gasoline, case):
    solution, data = gasoline
    if case == "gaps":
        data = data.mask(np.random.default_rng(1).random(data.shape) < 0.1)
        data.iloc[[0, 50]] = np.nan
    elif case == "fewer series":
        data = data[["g", "dy", "i"]]
    expected, smoothed = by_statsmodels(solution, data), solution.smooth(data)
    assert solution.loglike(data) == pytest.approx(expected.llf, abs=1e-6)
    assert smoothed.variables.to_numpy() == pytest.approx(expected.smoothed_state.T, abs=1e-5)
    shocks = expected.smoothed_state_disturbance.T[:-1]
    assert smoothed.shocks.to_numpy()[1:] == pytest.approx(shocks, abs=1e-5)
    parts = solution.historical_decomposition(data, "y")
    assert parts.sum(axis=1).to_numpy() == pytest.approx(smoothed.variables.y.to_numpy())
    alone = np.convolve(smoothed.shocks.e_g, solution.irf("e_g", 155).y)[:156]
    assert parts.e_g.to_numpy() == pytest.approx(alone)


@pytest.mark.parametrize("theta", [0.5, 1.0, 1.03, 1.08, 3.0])
def test_the_likelihood_holds_whether_or_not_the_shocks_can_be_recovered(theta):
    model = LinearDSGE(["x = u + theta*u(-1)", "u = e"], variables="x u", shocks="e")
    solution = model.solve({"theta": theta})
    data = solution.simulate(200, seed=2)[["x"]]
    assert solution.loglike(data) == pytest.approx(by_statsmodels(solution, data).llf, abs=1e-5)


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("pi = y*v + e_u", "equation 1.*nonlinear in"),
        ("pi = log(y) + e_u", "nonlinear in 'y'"),
        ("pi = beta*pie(+1) + e_u", "'pie' is followed by a bracket.*did you mean 'pi'"),
        ("pi = kappa*yy + e_u", "kappa.yy has no variable.*did you mean 'y'"),
        ("pi = 1 + y + e_u", "deviations from its steady state"),
        ("pi = 2 y + e_u", "cannot be read"),
        ("pi == y + e_u", "more than one '='"),
        ("pi = y(0.5) + e_u", "timing of 'y'"),
        ("pi = y[1] + e_u", "may hold only"),
        ("pi = y/0 + e_u", "not a number"),
        ("pi = y", "'e_u' is declared but appears in no equation"),
        ("", "3 equations for 4 variables"),
    ],
)
def test_a_bad_equation_is_named(equation, message):
    with pytest.raises(ValueError, match=message):
        keynesian(equation)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, d: m.solve({"beta": 1, "kapa": 1}), "'kappa' .did you mean 'kapa'.*'phi'"),
        (lambda m, d: m.solve(VALUES | {"rho": np.nan}), "value for 'rho'"),
        (lambda m, d: m.solve(VALUES | {"phi": 0.5}), "many stable solutions"),
        (lambda m, d: m.solve(VALUES | {"rho": 1.5}), "no stable solution"),
        (lambda m, d: m.solve(VALUES).irf("e_w", 3), "'e_w', which is not a shock"),
        (lambda m, d: m.loglike(VALUES, d), "more observables .4. than the model has shocks .2."),
        (lambda m, d: m.loglike(VALUES, d[["y"]].add_prefix("d")), "'dy', which is not a var"),
        (lambda m, d: m.loglike(VALUES, d[["y"]] * np.inf), "infinite value in column 'y'"),
        (lambda m, d: m.loglike(VALUES, d.to_numpy()), "must be a DataFrame"),
        (lambda m, d: m.loglike(VALUES | {"sd_u": 0}, d[["y", "pi"]]), "singular"),
        (lambda m, d: keynesian(derived={"beta": "1/beta"}), "in terms of itself"),
        (lambda m, d: keynesian("i = phi*pi + v + 0*e_u + e_u").solve(VALUES), "not independent"),
        (lambda m, d: keynesian("pi = y/(1 - a) + e_u").solve(VALUES | {"a": 1}), "'y' in equat"),
    ],
)
def test_refusals(call, message):
    model = keynesian()
    with pytest.raises(ValueError, match=message):
        call(model, model.solve(VALUES).simulate(20, seed=0))


def test_long_lags_are_labelled_by_their_dates():
    model = LinearDSGE(["y = 0.5*y(-1) + 0.2*y(-2) + e + 0.3*e(-1);"], variables="y", shocks="e")
    row = model.solve({}).summary().loc["y"]
    assert row.to_dict() == pytest.approx({"y(-1)": 0.5, "y(-2)": 0.2, "e(-1)": 0.3, "e": 1})
    with pytest.raises(ValueError, match="no observations"):
        model.loglike({}, pd.DataFrame({"y": [np.nan, np.nan]}))
