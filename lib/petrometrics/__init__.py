"""The samplers and tests of *Oil, Gasoline and Econometrics*."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from petrometrics.bayes_iv import BayesianIV
    from petrometrics.breaks import break_test
    from petrometrics.datasets import read_series
    from petrometrics.dsge import LinearDSGE
    from petrometrics.mcmc import ConvergenceWarning, Posterior, WeakInstrumentWarning
    from petrometrics.panel import CensoredSystem, RandomEffectsTobit
    from petrometrics.random_field import RandomFieldRegression, linearity_test
    from petrometrics.switching import SwitchingIV

__all__ = [
    "BayesianIV",
    "CensoredSystem",
    "ConvergenceWarning",
    "LinearDSGE",
    "Posterior",
    "RandomEffectsTobit",
    "RandomFieldRegression",
    "SwitchingIV",
    "WeakInstrumentWarning",
    "break_test",
    "linearity_test",
    "read_series",
]

# Methods load on first use, so that the command line does not wait for numba and SciPy.
_HOMES = {
    "CensoredSystem": "panel",
    "RandomEffectsTobit": "panel",
    "read_series": "datasets",
    "WeakInstrumentWarning": "mcmc",
    "SwitchingIV": "switching",
    "BayesianIV": "bayes_iv",
    "LinearDSGE": "dsge",
    "ConvergenceWarning": "mcmc",
    "Posterior": "mcmc",
    "RandomFieldRegression": "random_field",
    "break_test": "breaks",
    "linearity_test": "random_field",
}
_MODULES = {*_HOMES.values(), "pass_through", "regions"}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"petrometrics.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("petrometrics")
    if name not in _HOMES:
        raise AttributeError(f"module 'petrometrics' has no attribute {name!r}")
    return getattr(import_module(f"petrometrics.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
