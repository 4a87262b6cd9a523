"""Every chapter's comparisons, gathered and held against what the published files declare."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping

import pandas as pd

from petrometrics.replication import _published
from petrometrics.replication._published import Cell
from petrometrics.replication._table import Scored
from petrometrics.replication._verdict import VERDICTS

COLUMNS = ("exact", "close", "corrected", "differs", "unscored")


class Scoreboard:
    """The whole book's verdicts.

    Parameters
    ----------
    tables
        For each page, the comparisons that it displays.

    Attributes
    ----------
    cells
        One verdict for each published cell.
    links
        For each (paper, exhibit), the pages that compare it, with the first table's anchor.
    failures
        Why the build must fail. It is empty when all is well.
    """

    def __init__(self, tables: Mapping[str, list[list[Scored]]]) -> None:
        self.cells: list[Scored] = []
        self.links: dict[tuple[str, str], dict[str, str]] = {}
        self.failures: list[str] = []
        seen: dict[tuple[str, str, str, str], list[Scored]] = {}
        for page, shown in tables.items():
            for table in shown:
                pages = self.links.setdefault((table[0].paper, table[0].exhibit), {})
                pages.setdefault(page, table[0].anchor)
                for cell in table:
                    seen.setdefault(_place(cell), []).append(cell)
        in_book_order = dict.fromkeys([*(paper for paper, _ in self.links), *_published.papers()])
        for paper in in_book_order:
            own = [cell for place, (cell, *_) in seen.items() if place[0] == paper]
            stand_in = own[0].edition if not all(c.enforced for c in own) else None
            for exhibit in _published.exhibits(paper):
                for declared in _published.cells(paper, exhibit):
                    self._admit(declared, seen.get(_place(declared), []), stand_in)

    def _admit(self, declared: Cell, found: list[Scored], stand_in: str | None) -> None:
        if not found and stand_in:
            note = "Not compared on these data."
            found = [Scored.of(declared, None, "", "unscored", stand_in, note, enforced=False)]
        if len(found) != 1:
            times = f"compared {len(found)} times" if found else "never compared"
            self.failures.append(f"{declared} is {times}")
            return
        cell = found[0]
        self.cells.append(cell)
        if not cell.enforced:
            return
        if declared.reproduces == "yes" and cell.verdict not in ("exact", "close"):
            self.failures.append(
                f"{declared} no longer reproduces: published {declared.target}, obtained "
                f"{cell.shown or 'nothing'}"
            )
        elif (declared.reproduces == "unscored") != (cell.verdict == "unscored"):
            self.failures.append(
                f"{declared} has reproduces={declared.reproduces}, but is {cell.verdict}"
            )

    def to_json(self) -> str:
        content = {"version": 1, "cells": [cell.record() for cell in self.cells]}
        return json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False)

    def by_paper(self) -> dict[str, list[Scored]]:
        papers: dict[str, list[Scored]] = {}
        for cell in self.cells:
            papers.setdefault(cell.paper, []).append(cell)
        return papers

    def __str__(self) -> str:
        rows = {
            paper: {"data": data_label(cells), **tally(cells)}
            for paper, cells in self.by_paper().items()
        }
        return f"{pd.DataFrame(rows).T.to_string()}\n{headline(self.cells)}"


def _place(cell: Cell | Scored) -> tuple[str, str, str, str]:
    return cell.paper, cell.exhibit, cell.row, cell.column


def data_label(cells: list[Scored]) -> str:
    edition = cells[0].edition
    if all(cell.enforced for cell in cells):
        return edition
    return "bundled (stand-in)" if edition == "bundled" else "archive (newer vintage)"


def tally(cells: Iterable[Scored]) -> dict[str, int]:
    """Count verdicts. A cell that reproduces only after a correction is counted apart."""
    counts = Counter(
        "corrected" if cell.corrected and cell.verdict in VERDICTS[:2] else cell.verdict
        for cell in cells
    )
    return {name: counts[name] for name in COLUMNS}


def headline(cells: list[Scored]) -> str:
    counts = tally(cells)
    corrected, differs, unscored = (counts[name] for name in COLUMNS[2:])
    text = f"Reproduced {counts['exact'] + counts['close']} of {len(cells) - unscored} "
    text += "scored numbers as printed"
    if corrected:
        text += f", and {corrected} more after a correction"
    text += f"; {differs} differ{'s' * (differs == 1)}"
    if unscored:
        text += (
            ", and 1 other is unscored"
            if unscored == 1
            else f", and {unscored} others are unscored"
        )
    return f"{text}."
