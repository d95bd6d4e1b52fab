"""Importing AEMI's `exchange` and `gateways` in a program that has modules of the same names.

Such a module comes first on `sys.path`, so it shadows ours. The program must keep it, so ours is
loaded from the folder that holds `aemi`, stands in `sys.modules` only while AEMI's own modules are
being imported, and is then put away. Those modules keep their references to it. So whatever is
imported in this way must do all its importing at once, and none later from inside a function.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType

# In the order in which they import one another.
PACKAGES = ("exchange", "gateways")
_INSTALL_FOLDER = Path(__file__).parents[1]

# Our modules that have been loaded and put away, by the name of their package.
_put_away: dict[str, dict[str, ModuleType]] = {}


def require_ours(package: str, needed_by: str) -> None:
    """Raise an ImportError that says what to rename, if the package is shadowed."""
    if shadow := _shadow_of(package):
        raise ImportError(
            f"{needed_by} needs AEMI's `{package}` package, but {shadow} hides it: "
            "give your module another name"
        )


@contextmanager
def our_packages() -> Iterator[None]:
    """Make `exchange` and `gateways` mean AEMI's within the block, and as before after it."""
    theirs = {package: _remove(package) for package in PACKAGES if _shadow_of(package)}
    try:
        for package in theirs:
            _install(package)
        yield
    finally:
        for package, modules in theirs.items():
            _put_away[package] = _remove(package)
            sys.modules.update(modules)


def _shadow_of(package: str) -> str | None:
    """Where the module is that `import package` would give, or None if it is ours."""
    if package in sys.modules:
        origin = getattr(sys.modules[package], "__file__", None)
    else:
        origin = spec.origin if (spec := find_spec(package)) else None
    if not isinstance(origin, str):
        return "another module of that name"
    is_ours = Path(origin).resolve() == (_INSTALL_FOLDER / package / "__init__.py").resolve()
    return None if is_ours else origin


def _remove(package: str) -> dict[str, ModuleType]:
    """Take a package and its submodules out of `sys.modules`, and return them."""
    names = [name for name in list(sys.modules) if name.partition(".")[0] == package]
    return {name: sys.modules.pop(name) for name in names}


def _install(package: str) -> None:
    """Put our package in `sys.modules`, loading it only if it has not been loaded before."""
    if modules := _put_away.get(package):
        sys.modules.update(modules)
        return
    spec = PathFinder.find_spec(package, [str(_INSTALL_FOLDER)])
    if spec is None or spec.loader is None:
        raise ImportError(f"AEMI's `{package}` is not in {_INSTALL_FOLDER}; install AEMI again")
    module = sys.modules[package] = module_from_spec(spec)
    spec.loader.exec_module(module)
