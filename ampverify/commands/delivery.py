"""A command's result, sent to the terminal and to the files that were asked for."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ampverify.output.files import STANDARD_OUTPUT, write_atomically


def deliver(
    result: dict[str, Any], path: Path | None, show: Callable[[], None], html: Path | None = None
) -> None:
    """Show a result, and save it as JSON if asked. Standard output gets one or the other."""
    document = json.dumps(result, indent=1, allow_nan=False) + "\n"
    try:
        if path and path != STANDARD_OUTPUT:
            write_atomically(path, document.encode())
        if html:
            from ampverify.report import render

            write_atomically(html, render(result).encode(errors="replace"))
    finally:
        sys.stdout.write(document) if path == STANDARD_OUTPUT else show()
