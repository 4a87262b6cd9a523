"""The Sphinx extension. It lives here, not in the command, so that plain `jupyter-book build .`
keeps pages fresh and enforces the verdicts too."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.errors import SphinxError

from petrometrics._book.execution import PageError, refresh
from petrometrics._book.latex import PrintableCells
from petrometrics._book.launch import binder_for, offer_binder, offer_notebook
from petrometrics._book.pages import ScoreboardDirective
from petrometrics._book.provenance import ProvenanceDirective
from petrometrics.replication._compare import METADATA_KEY
from petrometrics.replication._scoreboard import Scoreboard
from petrometrics.replication._table import Scored


class BookError(SphinxError):
    category = "The book failed its checks"


def _comparisons(notebook: NotebookNode) -> list[list[Scored]]:
    return [
        [Scored(**fields) for fields in output.metadata[METADATA_KEY]]
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        if METADATA_KEY in output.get("metadata", {})
    ]


def _say(message: str) -> None:
    print(message, flush=True)


def _execute_and_score(app: Sphinx, env: Any, *_: Any) -> set[str]:
    Path(app.outdir, "replication.json").unlink(missing_ok=True)
    order = list(app.config.external_site_map)
    names = sorted(env.found_docs, key=lambda n: order.index(n) if n in order else len(order))
    pages = {name: Path(env.doc2path(name)) for name in names}
    try:
        # A bad setting should fail now, not after the chapters have run.
        binder_for(Path(app.srcdir))
        cache = Path(env.mystnb_config.execution_cache_path)
        notebooks = refresh(pages, cache, env.myst_config, _say)
        scoreboard = Scoreboard({name: _comparisons(nb) for name, nb in notebooks.items()})
    except (PageError, ValueError) as error:
        raise BookError(str(error)) from None
    if scoreboard.failures:
        raise BookError("\n".join(scoreboard.failures))
    env.petrometrics_scoreboard = scoreboard
    # Sphinx sees neither new outputs nor last time's warnings unless it reads every page again.
    return env.found_docs


def _report(app: Sphinx, exception: Exception | None) -> None:
    if exception is None:
        scoreboard = vars(app.env)["petrometrics_scoreboard"]
        Path(app.outdir, "replication.json").write_text(scoreboard.to_json(), encoding="utf-8")
        _say(f"\n{scoreboard}\n")


def _bracket_equation_numbers(app: Sphinx, page: str, _: str, context: dict, *__: Any) -> None:
    """Number the book's equations [1.3], which leaves (1.3) to mean the paper's."""
    if "body" in context:
        context["body"] = re.sub(r'(class="eqno">)\(([\d.]+)\)', r"\1[\2]", context["body"])


def _highlight_archive_cells(_: Sphinx, doctree: nodes.document) -> None:
    """IPython's lexer leaves the body of a cell magic that it does not know uncoloured."""
    for block in doctree.findall(nodes.literal_block):
        if block.astext().startswith("%%archive"):
            block["language"] = "python"


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("scoreboard", ScoreboardDirective)
    app.add_directive("provenance", ProvenanceDirective)
    app.add_post_transform(PrintableCells)
    # The theme makes its buttons at priority 501.
    app.connect("html-page-context", offer_notebook, priority=400)
    app.connect("html-page-context", offer_binder, priority=600)
    app.connect("env-get-outdated", _execute_and_score)
    app.connect("html-page-context", _bracket_equation_numbers)
    app.connect("doctree-read", _highlight_archive_cells)
    app.connect("build-finished", _report)
    return {"parallel_read_safe": True}
