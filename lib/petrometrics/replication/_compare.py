"""What a chapter calls to hold its results against the paper's."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from petrometrics.replication._published import cells
from petrometrics.replication._table import Scored, html_table, text_table
from petrometrics.replication._verdict import judge

if TYPE_CHECKING:
    from petrometrics.datasets import Dataset

#: Scored cells travel in their output's metadata under this key, so they are as fresh as the page.
METADATA_KEY = "petrometrics_cells"
_NO_VALUE = "These stand-in data give no value."
_STAND_IN = "On stand-in data."


@dataclass(frozen=True, repr=False)
class Comparison:
    """Published and obtained values. It counts towards the scoreboard when it is displayed."""

    _scored: list[Scored]

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each cell, with the fields of replication.json."""
        return pd.DataFrame([cell.record() for cell in self._scored])

    def __repr__(self) -> str:
        return text_table(self._scored)

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        metadata = {METADATA_KEY: [vars(cell) for cell in self._scored]}
        return {"text/html": html_table(self._scored)}, metadata


def compare(
    data: "Dataset", exhibit: str, obtained: pd.DataFrame | pd.Series | Mapping[Any, Any]
) -> Comparison:
    """Compare results with all or part of a published exhibit.

    Parameters
    ----------
    data
        The data set that the results came from. It names the paper and the edition.
    exhibit
        Such as "table4", "eq3.8" or "text".
    obtained
        A DataFrame with the exhibit's row and column labels; or a mapping whose keys are
        (row, column) pairs, or rows that have one cell. A date is a `Period`, a simulated
        result is an array of replications, and what cannot be computed is None or NaN.
    """
    available = {(cell.row, cell.column): cell for cell in cells(data.paper, exhibit)}
    if isinstance(obtained, pd.DataFrame):
        entries = [
            ((str(row), str(column)), value)
            for column, values in obtained.items()
            for row, value in values.items()
            # A table may have gaps where the paper prints nothing.
            if (str(row), str(column)) in available or np.ndim(value) or not pd.isna(value)
        ]
    else:
        entries = [(_locate(key, available), value) for key, value in obtained.items()]
    if not entries:
        raise ValueError(f"obtained has no value for {data.paper} {exhibit}")
    values: dict[tuple[str, str], Any] = {}
    for key, value in entries:
        if key not in available:
            raise ValueError(f"{data.paper} {exhibit} has no cell {key}; it has {list(available)}")
        if key in values:
            raise ValueError(f"obtained has two values for {available[key]}")
        values[key] = value

    scored = []
    for key, cell in available.items():
        if key not in values:
            continue
        verdict, value, shown = judge(cell, values[key])
        note = cell.note
        if not data.best and not cell.reproduces == verdict == "unscored":
            general = {"unscored": _NO_VALUE, "differs": _STAND_IN}.get(verdict, "")
            note = (
                f"{general} {note if cell.corrected and cell.reproduces == 'yes' else ''}".strip()
            )
        scored.append(
            Scored.of(cell, value, shown, verdict, data.edition, note, enforced=data.best)
        )
    return Comparison(scored)


def _locate(key: Any, available: Mapping[tuple[str, str], Any]) -> tuple[str, str]:
    if isinstance(key, tuple):
        row, column = key
        return str(row), str(column)
    matches = [place for place in available if place[0] == str(key)]
    if len(matches) != 1:
        raise ValueError(f"{key!r} names {len(matches)} of the cells {list(available)}, not one")
    return matches[0]


@dataclass(frozen=True, repr=False)
class _Finding:
    statement: str
    holds: bool

    def _lead(self) -> str:
        return "✓ Checked:" if self.holds else "✗ Not so on these data:"

    def __repr__(self) -> str:
        return f"{self._lead()} {self.statement}"

    def _repr_html_(self) -> str:
        return f'<p class="finding"><strong>{self._lead()}</strong> {escape(self.statement)}</p>'


def finding(data: "Dataset", holds: Any, statement: str) -> None:
    """Assert a finding that the text states, and show it.

    On stand-in data a finding that fails is shown as failing, and raises nothing. `holds` may be
    an array, all of which must be true.
    """
    from IPython.display import display

    holds = np.asarray(holds)
    if holds.dtype != bool or not holds.size:
        raise ValueError(f"holds must be one or more truth values, not {holds!r}")
    if data.best and not holds.all():
        raise AssertionError(f"this finding does not hold: {statement}")
    display(_Finding(statement, bool(holds.all())))


def effort(quick: int, full: int) -> int:
    """Return `full` under `petrometrics build --full`, and otherwise `quick`."""
    return full if os.environ.get("PETROMETRICS_FULL") == "1" else quick
