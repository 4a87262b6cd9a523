"""Time and peak memory at ten times the usual size, as multiples of the usual."""

import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import pandas as pd

from benchmarks import problems
from benchmarks.dsge import DATA, MODEL, PARAMS
from benchmarks.measure import timed
from petrometrics import BayesianIV, LinearDSGE, RandomFieldRegression, SwitchingIV, break_test
from petrometrics.dsge import DSGEEstimation
from petrometrics.papers import yilmazkuday2014

Work = Callable[[], object]


def _likelihood(periods: int) -> Work:
    data = MODEL.solve(PARAMS).simulate(periods, seed=0)[list(DATA)]
    return partial(MODEL.loglike, PARAMS, data)


def _states(count: int) -> Work:
    names = [f"x{i}" for i in range(count)]
    equations = [
        f"x{i} = a*x{i}(-1) + 0.2*x{i}(+1) + 0.1*{names[i - 1]} + e{i % 5}" for i in range(count)
    ]
    model = LinearDSGE(equations, variables=names, shocks=[f"e{i}" for i in range(5)])
    return partial(
        model.loglike, {"a": 0.4}, model.solve({"a": 0.4}).simulate(156, seed=0)[names[:5]]
    )


def _chain(model: BayesianIV | DSGEEstimation | SwitchingIV, draws: int) -> Work:
    return partial(model.sample, draws, burn=0, chains=1, seed=0, workers=1)


def _metropolis(draws: int) -> Work:
    return _chain(
        DSGEEstimation(MODEL, DATA, yilmazkuday2014.priors(), start=PARAMS, restarts=0), draws
    )


def _field(nobs: int) -> Work:
    y, x = problems.regression(nobs)
    model = RandomFieldRegression(y, x, x.iloc[:, 5:])
    return partial(model._integrate, model._log_mean)


def _breaks(nobs: int, draws: int) -> Work:
    return partial(break_test, *problems.regression(nobs), bootstrap=draws, seed=0, workers=1)


#: What grows, its usual size, the factor that the method needs, and the work at a given size.
CASES: dict[str, tuple[int, int, Callable[[int], Work]]] = {
    "DSGE likelihood, T": (156, 10, _likelihood),
    "DSGE likelihood, states": (8, 1000, _states),
    "DSGE Metropolis, draws": (2000, 10, _metropolis),
    "Bayesian IV, T": (336, 1, lambda n: _chain(problems.bayesian_iv(n), 10_000)),
    "Bayesian IV with lags, T": (336, 10, lambda n: _chain(problems.bayesian_iv(n, 2), 3000)),
    "Bayesian IV, draws": (10_000, 10, lambda n: _chain(problems.bayesian_iv(336), n)),
    "Switching, T": (625, 10, lambda n: _chain(problems.switching(n), 1000)),
    "Switching, regimes": (2, 100, lambda n: _chain(problems.switching(625, n), 500)),
    "Switching, draws": (2000, 10, lambda n: _chain(problems.switching(625), n)),
    "Break bootstrap, T": (210, 10, lambda n: _breaks(n, 1000)),
    "Break bootstrap, draws": (1000, 10, lambda n: _breaks(210, n)),
    "Random-field draw, T": (200, 1000, _field),
    "Tobit, groups": (48, 10, lambda n: problems.tobit(n).fit),
}


def _cost(work: Work) -> pd.Series:
    seconds = timed(work, 2)[0]
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return pd.Series({"time": seconds, "memory": peak / 2**20})


def scaling() -> pd.DataFrame:
    rows = {}
    with warnings.catch_warnings(action="ignore"):  # these runs are too short to converge
        for name, (size, needed, work) in CASES.items():
            usual, large = _cost(work(size)), _cost(work(10 * size))
            rows[name] = {
                "usual": size,
                "method needs": needed,
                **(large / usual),
                "MB": large["memory"],
            }
    return pd.DataFrame(rows).T
