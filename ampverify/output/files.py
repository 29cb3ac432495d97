"""Output files: checked before the work starts, and replaced whole or not at all."""

import io
import os
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ampverify.output.streams import remark
from numerics.errors import BadInput

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STANDARD_OUTPUT = Path("-")
PICTURE_FORMATS = (".png", ".svg", ".pdf")


def require_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path] = ()) -> None:
    """Refuse outputs that would overwrite an input or each other, or if none can be written."""
    asked, taken = [path for path in outputs if path], list(inputs)
    if asked.count(STANDARD_OUTPUT) > 1:
        raise BadInput("only one result can go to standard output")
    for path in (path for path in asked if path != STANDARD_OUTPUT):
        for other in taken:
            linked = path.exists() and other.exists() and path.samefile(other)
            if linked or path.resolve() == other.resolve():
                role = "an input" if other in inputs else "another output"
                raise BadInput(f"cannot write {path}: it is {role}; choose another name")
        taken.append(path)
    obstacles = [f"cannot write {path}: {why}" for path in asked if (why := _obstacle(path))]
    if obstacles and len(obstacles) == len(asked):
        raise BadInput("; ".join(obstacles))
    for obstacle in obstacles:
        remark(f"warning: {obstacle}")


def _obstacle(path: Path) -> str:
    if path == STANDARD_OUTPUT:
        return ""
    folder = path.resolve().parent
    if path.is_dir():
        return "it is a folder"
    if not folder.is_dir():
        return f"the folder {path.parent} does not exist"
    return "" if os.access(path if path.exists() else folder, os.W_OK) else "permission denied"


def require_picture(path: Path | None) -> None:
    if path is not None and path.suffix.lower() not in PICTURE_FORMATS:
        raise BadInput(f"cannot draw {path}: the name must end in .png, .svg or .pdf")


def write_atomically(path: Path, content: bytes) -> None:
    try:
        if obstacle := _obstacle(path):
            raise OSError(0, obstacle)
        if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
            path.write_bytes(content)
        else:
            replace_whole(path.resolve(), content)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None


def replace_whole(target: Path, content: bytes, *, is_durable: bool = True) -> None:
    draft = target.with_name(f".ampverify-{secrets.token_hex(6)}")
    try:
        with draft.open("xb") as file:
            file.write(content)
            if is_durable:
                file.flush()
                os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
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


def cache_folder() -> Path:
    """Return our folder in the user's cache, which need not exist yet."""
    chosen = os.environ.get("XDG_CACHE_HOME", "")
    return Path(chosen if os.path.isabs(chosen) else os.path.expanduser("~/.cache"), "ampverify")
