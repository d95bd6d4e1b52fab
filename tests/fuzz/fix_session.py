"""Coverage-guided fuzzing of the FIX scanner and session. It is not part of the test suite.

It needs the interpreted source, in which atheris can see the branches:

    pip install atheris
    PYTHONPATH=.:tests/support python tests/fuzz/fix_session.py session -max_total_time=120

The first argument is `scanner` or `session`, and the rest are libFuzzer's. An input that fails is
saved in build/; give that file as an argument to run it again.
"""

import sys
from pathlib import Path

import atheris
import structlog

with atheris.instrument_imports(include=["gateways", "fix_fuzzing"]):
    from fix_fuzzing import try_scanner, try_session

TRIALS = {"scanner": try_scanner, "session": try_session}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in TRIALS:
        sys.exit(__doc__)
    structlog.configure([lambda *_: ""], logger_factory=structlog.ReturnLoggerFactory())
    Path("build").mkdir(exist_ok=True)
    defaults = ["-timeout=10", "-max_len=120", "-len_control=0", "-artifact_prefix=build/"]
    atheris.Setup([sys.argv[0], *defaults, *sys.argv[2:]], TRIALS[sys.argv[1]])
    atheris.Fuzz()
