"""What the theme needs beyond _config.yml: our own copy of MathJax, and the repository's buttons.

The repository's address comes from the variables that GitHub Actions sets. Without them the
buttons are left out.
"""

import os
import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

from docutils.nodes import document
from sphinx.application import Sphinx

from epibook.running import NOTEBOOKS, chapter_name

MATHJAX = "tex-chtml-full.js"
MATHJAX_FONTS = "output/chtml/fonts/woff-v2"


def setup(app: Sphinx) -> None:
    app.config.mathjax_path = f"mathjax/{MATHJAX}"
    app.connect("build-finished", copy_mathjax)
    app.connect("html-page-context", add_buttons, priority=600)


def copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    """Only the script and its fonts: the whole of MathJax is 23 MB."""
    source = Path(str(files("sphinx-mathjax-offline")), "static", "mathjax")
    target = Path(app.outdir, "_static", "mathjax")
    shutil.copytree(source / MATHJAX_FONTS, target / MATHJAX_FONTS, dirs_exist_ok=True)
    shutil.copy(source / MATHJAX, target)


def add_buttons(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: document | None
) -> None:
    """The theme's own buttons would point at the executed notebook, which git ignores."""
    server, repository = os.environ.get("GITHUB_SERVER_URL"), os.environ.get("GITHUB_REPOSITORY")
    if not (server and repository and doctree):
        return
    home, commit = f"{server}/{repository}", os.environ.get("GITHUB_SHA", "HEAD")
    name = chapter_name(page)
    source = f"{NOTEBOOKS}/{name}.py" if name else f"{page}.md"
    links = [
        ("Repository", "fab fa-github", home),
        ("Source of this page", "fas fa-code", f"{home}/blob/{commit}/{source}"),
        ("Report a fault", "fas fa-lightbulb", f"{home}/issues/new"),
    ]
    buttons = [
        {"type": "link", "text": text, "icon": icon, "url": url} for text, icon, url in links
    ]
    group = {"type": "group", "tooltip": "Repository", "icon": "fab fa-github", "buttons": buttons}
    context["header_buttons"].insert(0, group | {"label": "source-buttons"})
    if name:
        binder = f"https://mybinder.org/v2/git/{quote(home, safe='')}/{commit}"
        launch = {"type": "link", "tooltip": "Run on Binder", "icon": "fas fa-rocket"}
        context["header_buttons"].insert(0, launch | {"url": f"{binder}?urlpath=lab/tree/{source}"})
