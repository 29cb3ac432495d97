"""The operators on whole arrays. Each file in this folder is loaded, so a new one needs no list."""

import importlib
import pkgutil

from derivation.terms.operators.declaration import INFIX_OPERATORS, NAMED_OPERATORS

for _module in pkgutil.iter_modules(__path__, f"{__name__}."):
    importlib.import_module(_module.name)

__all__ = ["INFIX_OPERATORS", "NAMED_OPERATORS"]
