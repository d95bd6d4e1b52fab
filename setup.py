"""Compiles the hot modules with mypyc.

An editable install, a machine with no C compiler, or AEMI_COMPILE=0 gets the same source,
interpreted. Nothing is compiled in place: a stale library would hide the edited source.
"""

import os
import shlex
import shutil
import sys
import sysconfig
from glob import glob

from setuptools import setup

FIX_CODEC = [
    "admin",
    "codes",
    "connection",
    "dictionary",
    "logon",
    "message",
    "resending",
    "scanner",
    "session",
    "session_time",
    "transcript",
    "validation",
    "values",
    "writer",
]
# Each group becomes one library, and the groups compile side by side.
HOT = {
    "exchange.compiled": [
        "exchange/model/kinds.py",
        "exchange/model/names.py",
        "exchange/model/orders.py",
        "exchange/model/prices.py",
        "exchange/model/timers.py",
        "exchange/book/[a-z]*.py",
        "exchange/trading/[a-z]*.py",
        "exchange/core.py",
        "exchange/finding.py",
        "exchange/venue.py",
    ],
    "gateways.compiled": [
        *(f"gateways/wire/fix/{name}.py" for name in FIX_CODEC),
        "gateways/wire/allowance.py",
        "gateways/wire/mold.py",
        "gateways/fix/acceptor.py",
        "gateways/fix/account.py",
        "gateways/fix/link.py",
        "gateways/fix/outbound.py",
        "gateways/fix/book_entries.py",
        "gateways/fix/market_data.py",
        "gateways/fix/memos.py",
        "gateways/fix/subscribers.py",
        "gateways/fix/terms.py",
        "gateways/fix/gateway.py",
        "gateways/fix/orders.py",
        "gateways/fix/reported.py",
        "gateways/fix/reports.py",
        "gateways/fix/requests.py",
        "gateways/load/blotter.py",
        "gateways/load/timing.py",
        "gateways/marketdata/depth.py",
        "gateways/marketdata/displays.py",
        "gateways/marketdata/publisher.py",
        "gateways/marketdata/tape.py",
        "gateways/wire/itch.py",
        "gateways/sequencer.py",
        "gateways/clock.py",
        "gateways/journal/index.py",
    ],
}


def compiles() -> bool:
    if os.environ.get("AEMI_COMPILE") == "0" or "bdist_wheel" not in sys.argv:
        return False
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    header = os.path.join(sysconfig.get_path("include"), "Python.h")
    return shutil.which(compiler) is not None and os.path.exists(header)


def extensions() -> list:
    from mypyc.build import mypycify

    groups = [
        (sorted(path for pattern in patterns for path in glob(pattern)), name)
        for name, patterns in HOT.items()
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
