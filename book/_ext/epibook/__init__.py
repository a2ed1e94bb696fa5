"""The Sphinx extension that turns the notebooks into the book.

running    notebooks/*.py -> executed notebooks in book/chapters/
chapters   an executed notebook -> its page
verdicts   the scorecard, the list of claims, verdicts.json and verdicts.csv
status     versions and run times
api        the reference, from the docstrings
theme      mathematics without another host, and the repository's buttons
"""

from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata


def setup(app: Sphinx) -> ExtensionMetadata:
    for module in ("running", "chapters", "verdicts", "status", "api", "theme"):
        app.setup_extension(f"epibook.{module}")
    return {}
