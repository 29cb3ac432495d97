"""Output files: checked before the work starts, and replaced whole or not at all."""

import io
import os
import secrets
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STANDARD_OUTPUT = Path("-")
PICTURE_FORMATS = (".png", ".svg", ".pdf")


def require_writable(path: Path | None) -> None:
    if path is None or path == STANDARD_OUTPUT:
        return
    folder = path.resolve().parent
    if path.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if not folder.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else folder, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")


def require_apart(outputs: Sequence[Path | None], inputs: Sequence[Path]) -> None:
    """Each output can be written, and is neither an input nor another output."""
    taken = list(inputs)
    for path in outputs:
        require_writable(path)
        if path is None or path == STANDARD_OUTPUT:
            continue
        for other in taken:
            linked = path.exists() and other.exists() and path.samefile(other)
            if linked or path.resolve() == other.resolve():
                role = "an input" if other in inputs else "another output"
                raise ValueError(f"cannot write {path}: it is {role}; choose another name")
        taken.append(path)


def require_picture(path: Path | None) -> None:
    if path is not None and path.suffix.lower() not in PICTURE_FORMATS:
        raise ValueError(f"cannot draw {path}: the name must end in .png, .svg or .pdf")
    require_writable(path)


def write_atomically(path: Path, content: bytes) -> None:
    if path == STANDARD_OUTPUT:
        sys.stdout.buffer.write(content)
        return
    if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
        path.write_bytes(content)
        return
    target = path.resolve()
    draft = target.with_name(f".ampverify-{secrets.token_hex(6)}")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def picture(figure: "Figure", kind: str) -> bytes:
    from matplotlib import rc_context

    buffer = io.BytesIO()
    # Text stays text and nothing varies from run to run, so an SVG is small and repeatable.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}):
        figure.savefig(
            buffer, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else None
        )
    return buffer.getvalue()


def write_figure(figure: "Figure", path: Path) -> None:
    write_atomically(path, picture(figure, path.suffix[1:].lower()))
