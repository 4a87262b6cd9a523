"""Directives that generate pages from the build's results. Their text is never parsed as markup."""

import re
from collections.abc import Iterable, Sequence

from docutils import nodes
from sphinx.util.docutils import SphinxDirective

from petrometrics.replication._published import exhibit_title
from petrometrics.replication._scoreboard import COLUMNS, Scoreboard, data_label, headline, tally
from petrometrics.replication._table import Scored


def _table(header: Sequence[str], rows: Iterable[Sequence[str | int | nodes.Node]]) -> nodes.Node:
    def row(entries: Sequence[str | int | nodes.Node]) -> nodes.row:
        contents = (e if isinstance(e, nodes.Node) else nodes.Text(str(e)) for e in entries)
        return nodes.row("", *(nodes.entry("", nodes.paragraph("", "", c)) for c in contents))

    group = nodes.tgroup("", *(nodes.colspec(colwidth=1) for _ in header), cols=len(header))
    group += nodes.thead("", row(header))
    group += nodes.tbody("", *map(row, rows))
    return nodes.table("", group, classes=["colwidths-auto", "generated"])


def _which(cells: list[Scored]) -> str:
    """Name the cells' rows if there are few, and otherwise count the cells."""
    rows = list(dict.fromkeys(cell.row for cell in cells))
    if len(cells) == 1:
        return rows[0] if cells[0].column == "value" else f"{rows[0]}, {cells[0].column}"
    return f"{len(cells)} cells" + (f" of {' and '.join(rows)}" if len(rows) <= 2 else "")


def _in_order(exhibit: str) -> tuple[bool, str, list[int]]:
    """Sort equations, then tables, by number, and leave the text to the end."""
    return exhibit == "text", exhibit[0], [int(n) for n in re.findall(r"\d+", exhibit)]


class ScoreboardDirective(SphinxDirective):
    """`{scoreboard}` gives every paper's totals, and `{scoreboard} paper` that paper's exhibits."""

    optional_arguments = 1

    def run(self) -> list[nodes.Node]:
        board: Scoreboard = vars(self.env)["petrometrics_scoreboard"]
        papers = board.by_paper()
        header = [name.capitalize() for name in COLUMNS]
        if not self.arguments:
            rows = [
                [self._paper(board, paper, cells), *tally(cells).values()]
                for paper, cells in papers.items()
            ]
            return [nodes.paragraph(text=headline(board.cells)), _table(["Paper", *header], rows)]

        paper = self.arguments[0]
        if paper not in papers:
            raise self.error(f"no published values for {paper!r}")
        exhibits: dict[str, list[Scored]] = {}
        for cell in sorted(papers[paper], key=lambda cell: _in_order(cell.exhibit)):
            exhibits.setdefault(cell.exhibit, []).append(cell)
        rows = [
            [self._where(board, paper, exhibit), *tally(cells).values()]
            for exhibit, cells in exhibits.items()
        ]
        lead = nodes.paragraph(text=f"Data: {data_label(papers[paper])}. {headline(papers[paper])}")
        return [lead, _table(["Exhibit", *header], rows), *self._misses(board, paper, exhibits)]

    def _paper(self, board: Scoreboard, paper: str, cells: list[Scored]) -> nodes.Node:
        """Return the paper's authors, linked to its first chapter."""
        first = next(page for (p, _), pages in board.links.items() if p == paper for page in pages)
        authors = paper.rstrip("0123456789").title().replace("_", " & ")
        caveat = "" if all(cell.enforced for cell in cells) else f", on {data_label(cells)} data"
        return nodes.inline("", "", self._link(first, authors), nodes.Text(caveat))

    def _link(self, page: str, text: str, anchor: str = "") -> nodes.Node:
        if self.env.app.builder.format != "html":
            return nodes.reference("", text, refuri=f"%{page}", internal=True)
        address = self.env.app.builder.get_relative_uri(self.env.docname, page)
        return nodes.reference("", text, refuri=f"{address}#{anchor}".rstrip("#"), internal=True)

    def _where(self, board: Scoreboard, paper: str, exhibit: str) -> nodes.Node:
        """Return the exhibit's title, linked to each chapter that compares a part of it."""
        title = exhibit_title(exhibit)
        pages = board.links.get((paper, exhibit), {})
        line = nodes.inline("", "" if pages else title)
        for number, (page, anchor) in enumerate(pages.items(), start=1):
            if number > 1:
                line += nodes.Text(", ")
            text = title if len(pages) == 1 else f"{title}: part 1" if number == 1 else str(number)
            line += self._link(page, text, anchor)
        return line

    def _misses(
        self, board: Scoreboard, paper: str, exhibits: dict[str, list[Scored]]
    ) -> list[nodes.Node]:
        items = []
        for exhibit, cells in exhibits.items():
            notes: dict[str, list[Scored]] = {}
            for cell in cells:
                if cell.enforced and (cell.corrected or cell.verdict in ("differs", "unscored")):
                    notes.setdefault(cell.note, []).append(cell)
            for note, noted in notes.items():
                text = nodes.Text(f" ({_which(noted)}). {note}")
                where = self._where(board, paper, exhibit)
                items.append(nodes.list_item("", nodes.paragraph("", "", where, text)))
        return [nodes.bullet_list("", *items)] if items else []
