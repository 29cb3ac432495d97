"""Users' files, as people really save them."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from numerics.errors import BadInput

Variables = dict[str, Callable[[], Any]]
"""It maps the names in a file to readers, so that only the one asked for is read."""


class Refused(BadInput):
    """Our own complaint, as opposed to a library's."""


def extra(module: str, path: Path, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise Refused(
            f"{path} is {kind}, which needs {module}: pip install 'ampverify[files]'"
        ) from None
