"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])

# A file that cannot be read or written is reported where it is opened, with the cause.
PATH = click.Path(path_type=Path, readable=False)


def value(flag: str, metavar: str, help: str, **details: Any) -> Callable[[F], F]:
    """An option that takes a value. Its type is that of its default, unless it is stated."""
    return click.option(flag, metavar=metavar, help=help, show_default=True, **details)


def file(flag: str, help: str, **details: Any) -> Callable[[F], F]:
    return value(flag, "FILE", help, type=PATH, **details)


assume = value("--assume", "CONDITION", "A condition, such as b > 0.", multiple=True)
effort = value("--effort", "quick|standard|deep", "How much to sample.", default="standard")
seed = value("--seed", "N", "Seed for every random draw.", default=0)
jobs = value("--jobs", "N", "Worker processes.  [default: one per core, up to 8]", type=int)
scheduler = value("--scheduler", "ADDRESS", "Run on the Dask cluster with this scheduler.")
timeout = value("--timeout", "SECONDS", "Give up on a claim after this long.", type=float)
json = file("--json", "Write the result as JSON; - for standard output.")
html = file("--html", "Write a report as one self-contained page.")
plot = file("--plot", "Draw it: .png, .svg or .pdf.")
