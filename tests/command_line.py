"""Ways to run epilib as its users do, and the commands that the guide shows them."""

import contextlib
import io
import os
import re
import shlex
import signal
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from epilib import cli
from epilib.sweeps.checkpoint import Result

ROOT = Path(__file__).parents[1]
PROGRAM = [sys.executable, "-c", "from epilib.cli import main; main()"]
ABOUT_THE_ENDING = "ignore:.*(does not end in one of|with any extension)"
"""pytest drops the filter by which epilib hides this warning of papermill's."""


def epilib_(line):
    """`epilib LINE` in this process, which saves a second or two of imports."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["epilib", *shlex.split(line)]),
        mock.patch.object(signal, "signal"),
        mock.patch.object(warnings, "formatwarning"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            cli.main()
        except SystemExit as stop:
            return SimpleNamespace(code=stop.code, out=out.getvalue(), err=err.getvalue())


class Fatal:
    """A sweep's task that gives beta back, and at one value kills the process that runs it."""

    columns = ("r0",)

    def __init__(self, beta, paths=1):
        self.beta, self.paths = beta, paths

    def __call__(self, changes, threads=1):
        if changes["beta"] == self.beta:
            os._exit(1)
        return Result([changes["beta"]], "")


def blocks(page):
    """Each fenced block of a page of the guide: its language, its file's name if any, its text."""
    content = (ROOT / "book" / "guide" / f"{page}.md").read_text("utf-8")
    fence = r"```(?:\{code-block\} )?(\w+)\n(?::caption: (\S+)\n\n)?(.*?)```"
    return re.findall(fence, content, re.DOTALL)
