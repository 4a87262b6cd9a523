"""Each chapter's notebook download and Binder button."""

import os
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from sphinx.application import Sphinx

_REMOTE = re.compile(
    r"(?:(?:https?|ssh|git)://)?(?:[^@/]+@)?(?P<host>[a-z0-9-]+(?:\.[a-z0-9-]+)+)(?::\d+(?=/))?[:/]"
    r"(?P<path>[\w.-]+(?:/[\w.-]+?)+)(?:\.git)?/?",
    re.IGNORECASE,
)


def binder_address(repository: str) -> str | None:
    """Return Binder's address for a git remote, without its credentials; None for a local one."""
    found = _REMOTE.fullmatch(repository.strip())
    if found is None:
        return None
    if found["host"].lower() == "github.com":
        return f"https://mybinder.org/v2/gh/{found['path']}/HEAD"
    public = quote(f"https://{found['host']}/{found['path']}", safe="")
    return f"https://mybinder.org/v2/git/{public}/HEAD"


@cache
def binder_for(folder: Path) -> str | None:
    setting = os.environ.get("PETROMETRICS_REPOSITORY")
    if setting:
        address = binder_address(setting)
        if address is None:
            raise ValueError("PETROMETRICS_REPOSITORY must be the URL of a git repository")
        return address
    # A folder inside some other repository must not borrow that one's remote.
    if setting == "" or not (folder / ".git").exists() or not shutil.which("git"):
        return None
    command = ["git", "-C", str(folder), "config", "--get", "remote.origin.url"]
    return binder_address(subprocess.run(command, capture_output=True, text=True).stdout)


def offer_notebook(app: Sphinx, page: str, _: str, context: dict[str, Any], *__: Any) -> None:
    """The theme offers the .ipynb only when it has a launch button, and we may have none."""
    if "kernelspec" in app.env.metadata.get(page, {}):
        name = f"{page}.ipynb"
        target = Path(app.outdir, "_sources", name)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(Path(vars(app.env)["mystnb_config"].output_folder, name), target)
        context["ipynb_source"] = name


def offer_binder(app: Sphinx, page: str, _: str, context: dict[str, Any], *__: Any) -> None:
    address = binder_for(Path(app.srcdir))
    if address and "ipynb_source" in context:
        button = {
            "type": "link",
            "url": f"{address}?urlpath=lab/tree/{quote(page)}.md",
            "tooltip": "Run this chapter on Binder",
            "icon": "fas fa-rocket",
            "text": "Binder",
            "label": "binder-button",
        }
        context["header_buttons"].insert(0, button)
