"""Compiles the hot modules, which pyproject.toml lists, with mypyc.

An editable install, a machine with no C compiler, or AEMI_COMPILE=0 gets the same source,
interpreted. Nothing is compiled in place: a stale library would hide the edited source.
"""

import os
import shlex
import shutil
import sys
import sysconfig
import tomllib
from glob import glob

from setuptools import setup

with open("pyproject.toml", "rb") as project:
    HOT = tomllib.load(project)["tool"]["aemi"]["compiled"]


def compiles() -> bool:
    if os.environ.get("AEMI_COMPILE") == "0" or "bdist_wheel" not in sys.argv:
        return False
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    header = os.path.join(sysconfig.get_path("include"), "Python.h")
    return shutil.which(compiler) is not None and os.path.exists(header)


def files_matching(pattern: str) -> list[str]:
    """The modules that a pattern names. None is an error: a moved module would run interpreted."""
    paths = glob(pattern, recursive=True)
    if not paths:
        raise SystemExit(f"pyproject.toml: no module matches {pattern} in [tool.aemi.compiled]")
    return paths


def extensions() -> list:
    from mypyc.build import mypycify

    groups = [
        (
            sorted(path for pattern in patterns for path in files_matching(pattern)),
            f"{package}.compiled",
        )
        for package, patterns in HOT.items()
    ]
    paths = [path for group, _ in groups for path in group]
    # The build has none of the libraries that only the cold modules use.
    flags = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    built = mypycify([*flags, *paths], opt_level="2", debug_level="0", separate=groups)
    for extension in built if sys.platform == "linux" else []:
        # Lets the compiler inline one of our functions into another.
        extension.extra_compile_args = [
            *extension.extra_compile_args,
            "-fno-semantic-interposition",
        ]
    return sorted(built, key=lambda extension: "__mypyc" not in extension.name)


setup(
    ext_modules=extensions() if compiles() else [],
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
)
