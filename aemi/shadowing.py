"""Importing AEMI in a program whose own `exchange` or `gateways` module shadows ours."""

import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

# The folder that holds all three of AEMI's packages.
INSTALL_FOLDER = Path(__file__).parents[1]
_SHADOWABLE = ("exchange", "gateways")


def shadow_of(package: str) -> str | None:
    """Return the file that `import package` would load, or None if it would load ours."""
    if package in sys.modules:
        origin = getattr(sys.modules[package], "__file__", None)
    else:
        origin = spec.origin if (spec := find_spec(package)) else None
    if not isinstance(origin, str):
        return "another module of that name"
    is_ours = Path(origin).resolve() == (INSTALL_FOLDER / package / "__init__.py").resolve()
    return None if is_ours else origin


def import_ours(module: str) -> ModuleType:
    """Import one of AEMI's modules, from the private copy if either package is shadowed."""
    return import_module(f"aemi.private_copy.{module}" if _is_shadowed() else module)


def prefer_ours() -> None:
    """Make `exchange` and `gateways` mean AEMI's, whatever PYTHONPATH holds.

    This is for AEMI's own processes, before they have imported either.
    """
    for package in filter(shadow_of, _SHADOWABLE):
        sys.path.insert(0, str(INSTALL_FOLDER))
        try:
            import_module(package)
        finally:
            del sys.path[0]


@cache
def _is_shadowed() -> bool:
    """Whether either package is shadowed. The first answer stands, so no class is loaded twice."""
    return any(map(shadow_of, _SHADOWABLE))
