"""AEMI's packages under private names, for a program that has its own `exchange` or `gateways`.

`aemi.private_copy.gateways.settings` is loaded from the source of `gateways.settings`, and its own
`from exchange...`, `from gateways...` and `from aemi...` statements import other private copies.
So the program's modules, and their entries in `sys.modules`, are never touched. The copies run
interpreted.
"""

import builtins
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from types import ModuleType

from aemi.shadowing import INSTALL_FOLDER

# An empty path makes this module a package, whose submodules only `_Finder` finds.
__path__: list[str] = []
_PREFIX = f"{__name__}."
_PACKAGES = ("aemi", "exchange", "gateways")


class _Finder:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name.startswith(_PREFIX):
            stem = INSTALL_FOLDER.joinpath(*name.removeprefix(_PREFIX).split("."))
            for file in (stem / "__init__.py", stem.with_suffix(".py")):
                if file.is_file():
                    return spec_from_file_location(name, file, loader=_Loader(name, str(file)))
        return None


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
        super().exec_module(module)


def _import(
    name: str,
    globals: Mapping[str, object] | None = None,
    locals: Mapping[str, object] | None = None,
    fromlist: Sequence[str] = (),
    level: int = 0,
) -> ModuleType:
    """Carry out an import statement of a private copy."""
    if fromlist and name.partition(".")[0] in _PACKAGES:
        name = _PREFIX + name
    return builtins.__import__(name, globals, locals, fromlist, level)


sys.meta_path.insert(0, _Finder())
