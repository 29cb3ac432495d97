"""Three of our packages have common names, and a user's own file can hide one."""

from importlib.util import find_spec
from pathlib import Path


def require_own_packages() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in ("checks", "derivation", "numerics"):
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != home / name:
            raise ImportError(f"{spec.origin} hides ampverify's own {name!r} package; rename it")
