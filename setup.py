"""Compiles the hot modules, which pyproject.toml lists, with mypyc.

An editable install, a machine with no C compiler, or AEMI_COMPILE=0 gets the same source,
interpreted. Nothing is compiled in place: a stale library would hide the edited source.
AEMI_GCC_FLAGS adds flags for the compiled library, which is how `make wheel` uses a profile.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from glob import glob
from pathlib import Path
from types import ModuleType

from setuptools import setup

with open("pyproject.toml", "rb") as project:
    BUILD = tomllib.load(project)["tool"]["aemi"]
COMPILER = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
# What mypyc declares for the library. The C that it writes includes this before any definition.
HEADER = Path("build", "exchange", "__native_internal_compiled.h")
# The functions of mypyc's runtime that only an error reaches.
ERROR_FUNCTIONS = ["CPy_AddTraceback", "CPy_TypeErrorTraceback", "CPy_AttributeError"]
GCC_FLAGS = [
    *("-O2", "-g0", "-fno-plt"),
    # On a file this large, that one warning of -Wall takes longer than all the rest of the build.
    # No other warning about generated code should stop a build either.
    *("-Wno-misleading-indentation", "-Wno-error"),
    # Link-time optimization compiles the one large file on every core.
    "-flto=auto",
    # mypyc checks for an error after nearly every step. By default GCC takes each check to fail one
    # time in ten, and so takes the end of a long function to be hardly ever reached.
    *("--param=builtin-expect-probability=100", "--param=hot-bb-frequency-fraction=100000"),
    # Those checks also make every function look too large to inline.
    *("--param=max-inline-insns-auto=40", "--param=inline-unit-growth=150"),
    "--param=large-function-growth=400",
]


def compiles() -> bool:
    if os.environ.get("AEMI_COMPILE") == "0" or "bdist_wheel" not in sys.argv:
        return False
    header = os.path.join(sysconfig.get_path("include"), "Python.h")
    return shutil.which(COMPILER[0]) is not None and os.path.exists(header)


def is_gcc() -> bool:
    """Whether the compiler is GCC on Linux. Any other gets mypyc's own flags, and no tuning."""
    version = subprocess.run([*COMPILER, "--version"], capture_output=True, text=True).stdout
    return sys.platform == "linux" and "Free Software Foundation" in version


def files_matching(pattern: str) -> list[str]:
    """The modules that a pattern names. None is an error: a moved module would run interpreted."""
    paths = glob(pattern, recursive=True)
    if not paths:
        raise SystemExit(f"pyproject.toml: no module matches {pattern} in [tool.aemi]")
    return paths


def spell_out_structs() -> list[str]:
    """Writes each module of structs with native classes. Gives the flags that make mypy read it."""
    # The package's own __init__.py imports libraries that the build does not have.
    package = sys.modules["exchange"] = ModuleType("exchange")
    package.__path__ = ["exchange"]
    from exchange.model.native_structs import NativeStructs

    structs, flags = NativeStructs(), []
    for path in BUILD["structs"]:
        expanded = Path("build", "structs", path)
        expanded.parent.mkdir(parents=True, exist_ok=True)
        expanded.write_text(structs.expand(Path(path).read_text("utf-8")), "utf-8")
        flags += ["--shadow-file", path, str(expanded)]
    return flags


def mend_deallocation() -> None:
    """Keeps the instances of `acyclic` classes out of CPython's trashcan.

    The trashcan postpones deeply nested deallocations, by linking objects through their headers for
    the garbage collector. mypyc uses it even for objects that have none, which corrupts the heap.
    """
    with HEADER.open("a", encoding="utf-8") as header:
        header.write(
            "#undef CPy_TRASHCAN_BEGIN\n"
            "#define CPy_TRASHCAN_BEGIN(op, dealloc) "
            "Py_TRASHCAN_BEGIN(op, (PyType_IS_GC(Py_TYPE(op)) ? (destructor)dealloc : NULL))\n"
        )


def guide_c_compiler() -> None:
    """Adds attributes to the declarations that mypyc has written, for speed and a quicker build."""
    text = HEADER.read_text("utf-8")
    attributes = {
        # A module's own statements run once, and are a quarter of all the code.
        r"CPyDef_\w+_top_level__": '__attribute__((cold, optimize("O0")))',
        # These only unpack the arguments of a call from interpreted code.
        r"CPyPy_\w+": "__attribute__((cold))",
    }
    for name in BUILD["inlined"]:
        attributes["CPyDef_" + name.replace(".", "___")] = "inline __attribute__((always_inline))"
    for function, attribute in attributes.items():
        text, count = re.subn(
            rf"^extern (?=.*\b{function}\()", f"extern {attribute} ", text, flags=re.M
        )
        if not count:
            raise SystemExit(f"pyproject.toml: no compiled function matches {function}")
    # This moves error handling away from the code that runs.
    text += "".join(
        f"__attribute__((cold)) __typeof__({name}) {name};\n" for name in ERROR_FUNCTIONS
    )
    HEADER.write_text(text, "utf-8")


def extensions() -> list:
    from mypyc.build import mypycify

    paths = sorted(path for pattern in BUILD["compiled"] for path in files_matching(pattern))
    # The build has none of the libraries that only the cold modules use.
    flags = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    library, *shims = mypycify(
        [*flags, *spell_out_structs(), *paths],
        opt_level="2",
        debug_level="0",
        group_name="exchange.compiled",
    )
    mend_deallocation()
    if is_gcc():
        guide_c_compiler()
        tuning = [*GCC_FLAGS, *shlex.split(os.environ.get("AEMI_GCC_FLAGS", ""))]
        library.extra_compile_args = [*library.extra_compile_args, *tuning]
        library.extra_link_args = tuning
    return [library, *shims]


setup(
    ext_modules=extensions() if compiles() else [],
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
)
