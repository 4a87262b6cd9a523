"""What every regression method does with good and bad data."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest

import petrometrics as pm
from petrometrics.bayes_iv import fair_2sls
from petrometrics.breaks import threshold_regression
from petrometrics.panel import instrument_tests

pytestmark = pytest.mark.filterwarnings("ignore::petrometrics.ConvergenceWarning")


def cycle(y):
    return np.arange(len(y)) % 7


def instrumented(y):
    """An endogenous regressor and two strong instruments."""
    z, noise = np.random.default_rng(1).normal(size=(2, len(y), 2))
    return z.sum(axis=1) + noise[:, 0], z


def fair(y, x):
    fit = fair_2sls(y, x, *instrumented(y))
    return fit.params["endog0"] / fit.bse["endog0"]


def tobit(y, x):
    fit = pm.RandomEffectsTobit(y, x, cycle(y)).fit()
    return [*sorted(fit.params / fit.bse), fit.sigma_group / fit.sigma_error]


# Each takes (y, x), and returns numbers that should not depend on x's units or order.
METHODS = {
    "linearity_test": lambda y, x: pm.linearity_test(y, x, cycle(y)).statistic,
    "break_test": lambda y, x: pm.break_test(y, x).sup,
    "threshold_regression": lambda y, x: (
        threshold_regression(y, x, np.sin(range(len(y)))).statistic
    ),
    "RandomFieldRegression": lambda y, x: (
        pm.RandomFieldRegression(y, x, cycle(y)).sample(300, seed=0).weights[:5]
    ),
    "BayesianIV": lambda y, x: (
        pm.BayesianIV(y, x, *instrumented(y)).sample(300, seed=0).to_frame()["rho2"].mean()
    ),
    "fair_2sls": fair,
    "SwitchingIV": lambda y, x: (
        pm.SwitchingIV(y, x, *instrumented(y), switching="endog0").sample(300, seed=0).r_squared
    ),
    "RandomEffectsTobit": tobit,
    "instrument_tests": lambda y, x: list(instrument_tests(y, x, *instrumented(y)).statistic),
}
# Reordering columns reorders a Gibbs sampler's random numbers, so these have a test of their own.
EXACT = {name: method for name, method in METHODS.items() if not name.endswith("IV")}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    dates = pd.period_range("2000Q1", periods=60, freq="Q")
    x = pd.DataFrame({"one": 1, "a": rng.integers(0, 50, 60), "b": rng.integers(0, 9, 60)}, dates)
    effect = 8 * cycle(x) - 30
    return (x.a + effect + rng.integers(0, 40, 60)).clip(lower=0).rename("y"), x


def spoil(frame, value):
    frame = frame.astype(object if isinstance(value, str) else float)
    frame.loc["2001Q2", "a"] = value
    return frame


@every_method
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y, x: (y, spoil(x, np.nan)), "missing value in column 'a' at 2001Q2"),
        (lambda y, x: (y, spoil(x, np.nan).astype("Int64")), "missing value in column 'a'"),
        (lambda y, x: (y, spoil(x, np.inf)), "infinite value in column 'a' at 2001Q2"),
        (lambda y, x: (y, spoil(x, "n/a")), "column 'a' is not real numbers"),
        (lambda y, x: (y, x.assign(d=x.index.start_time)), "column 'd' is not real numbers"),
        (lambda y, x: (y.where(y.index != "2000Q3"), x), "dependent has a missing .* 2000Q3"),
        (lambda y, x: (y, x.set_axis(x.index + 1)), "do not align.* 2000Q2 where .* 2000Q1"),
        (lambda y, x: (y, x[1:]), "do not align.* 59 rows"),
        (lambda y, x: (y, x.assign(c=x.a - 2 * x.b)), "'c' is a combination of 'a', 'b'"),
        (lambda y, x: (y, x.set_axis(["one", "a", "a"], axis=1)), "'a' appears twice"),
        (lambda y, x: (y[:3], x[:3]), "too few observations"),
        (lambda y, x: (y, dict(x)), "must be a DataFrame, a Series or an array"),
        (lambda y, x: (x, x), "dependent must be one column"),
        (lambda y, x: (y[:0], x[:0]), "empty"),
    ],
)
def test_bad_input_is_named(method, data, change, message):
    with pytest.raises(ValueError, match=message):
        method(*change(*data))


@every_method
@pytest.mark.parametrize(
    "change",
    [
        lambda y, x: (y.to_numpy(), x.to_numpy()),
        lambda y, x: (y.tolist(), x),
        lambda y, x: (y.astype("Int64"), x.astype("float32")),
        lambda y, x: (y * 1e6, x * [1, 1e6, 1e-6]),
    ],
)
def test_the_answer_ignores_container_type_and_units(method, data, change):
    assert method(*change(*data)) == pytest.approx(method(*data), rel=1e-4)


@pytest.mark.parametrize("method", EXACT.values(), ids=EXACT)
def test_the_answer_ignores_the_order_of_columns(method, data):
    y, x = data
    assert method(y, x[["b", "one", "a"]]) == pytest.approx(method(y, x), rel=1e-4)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("model", "jump"),
    [
        (pm.BayesianIV, 0),
        (partial(pm.BayesianIV, error_lags=1), 0),
        (partial(pm.SwitchingIV, switching="p"), 2),
    ],
    ids=["white noise", "error lags", "switching"],
)
def test_a_posterior_follows_its_columns_units_and_order(model, jump, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(300, 7)), columns=list("abzvpqy")).assign(one=1)
    table = table.eval("p = p + 2*z + a").eval("q = q + 2*v + z").assign(w=rng.normal(size=300))
    slope = 1 + jump * np.repeat([0, 1, 0], 100)
    table["y"] += table.b + slope * table.p - table.q
    units = pd.Series({"a": 1e6, "p": 1e-6, "z": 1e6})
    scaled = table * units.reindex(table.columns, fill_value=1)
    blocks = ["one", "a", "b"], ["p", "q"], ["z", "v", "w"]
    plain = model(table.y, *(table[b] for b in blocks)).sample(2500, seed=seed).summary()
    other = model(table.y, *(scaled[b[::-1]] for b in blocks)).sample(2500, seed=seed).summary()
    plain = plain.drop("singular_value", errors="ignore")
    names = plain.index.str.replace(r"^theta\[(\w)\]$|^(\w)\[\d\]$", r"\1\2", regex=True)
    back = other.loc[plain.index, ["mean", "sd"]].mul(
        units.reindex(names, fill_value=1).values, axis=0
    )
    error = plain.sd * np.sqrt(1 / plain.ess + 1 / other.ess[plain.index])
    assert (abs(back - plain[["mean", "sd"]]).max(axis=1) < 4.5 * error).all()
    assert (error < 0.05 * plain.sd).all()


@pytest.mark.parametrize(
    "dates",
    [pd.period_range("2000-01", periods=62, freq="M"), pd.date_range("2000", periods=62, freq="W")],
)
def test_a_model_with_lags_warns_of_a_hole_in_the_dates(dates):
    y = pd.Series(np.random.default_rng(0).normal(size=60), dates.delete([9, 10]), name="y")
    model = pm.LinearDSGE(["y = 0.5*y(-1) + e"], variables="y", shocks="e")
    for call in (
        lambda y: model.loglike({}, y),
        lambda y: pm.pass_through.error_correction(y, y**2),
        lambda y: pm.BayesianIV(y, None, *instrumented(y), error_lags=1),
        lambda y: pm.SwitchingIV(y, y**2, switching="y"),
    ):
        with pytest.warns(UserWarning, match=f"jump from {dates[8]} to {dates[11]}"):
            call(y)
        with warnings.catch_warnings(action="error"):
            call(y[9:])
            call(y.set_axis(pd.bdate_range("2000", periods=60)))
        with pytest.raises(ValueError, match="must increase"):
            call(y[::-1])


@pytest.mark.parametrize("seed", range(3))
def test_a_censored_system_follows_its_columns_units_and_order(seed):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([range(30), range(5)])
    data = pd.DataFrame(rng.integers(-9, 9, (150, 4)), index, list("yszw"))
    data["s"] = (data.s + data.z + data.w + np.repeat(rng.integers(-9, 9, 30), 5)).clip(lower=0)
    plain = pm.CensoredSystem(data, {"y": ["s", "w"], "s": ["z", "w"]}, censored="s").fit()
    changed = data.astype({"y": "Int64", "w": "float32"}).assign(s=data.s * 1e6, z=data.z / 1e6)
    other = pm.CensoredSystem(changed, {"s": ["w", "z"], "y": ["w", "s"]}, censored="s").fit()
    ratios = (other.params / other.bse)[plain.params.index]
    assert list(ratios) == pytest.approx(list(plain.params / plain.bse), rel=1e-4)
    assert other.params["y", "s"] * 1e6 == pytest.approx(plain.params["y", "s"], rel=1e-4)


@pytest.mark.parametrize("unit", [1e6, 1e-6])
@pytest.mark.parametrize("gaps", [False, True])
def test_a_dsge_likelihood_changes_with_units_only_by_the_jacobian(unit, gaps):
    equations = ["x = 0.5*x(+1) + 0.3*x(-1) + e", "y = unit*(x(-1) + u) + 0.2*y(-1)"]
    model = pm.LinearDSGE(equations, variables="x y", shocks="e u")
    data = (3 * model.solve({"unit": 1}).simulate(40, seed=0)).round()
    data.loc[5, "y"] = np.nan if gaps else 0
    expected = model.loglike({"unit": 1}, data)
    for dtype in ("Int64", "float32"):
        assert model.loglike({"unit": 1}, data[["y", "x"]].astype(dtype)) == pytest.approx(expected)
    jacobian = data.y.count() * np.log(unit)
    assert model.loglike({"unit": unit}, data * [1, unit]) + jacobian == pytest.approx(expected)
