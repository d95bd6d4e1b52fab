"""The README's first trade, on the built-in market but for its ports."""

import re
import shlex
import subprocess
import sys

from command_line import AEMI, PATIENCE_SECONDS, REPOSITORY

README = (REPOSITORY / "README.md").read_text()


def test_the_first_trade(serve):
    exchange = serve(symbols=[])

    def run(*words):
        return subprocess.check_output(words, text=True, timeout=PATIENCE_SECONDS)

    order, explain = (
        run(AEMI, verb, "--config", exchange.config, *shlex.split(rest))
        for verb, rest in re.findall(r"^\.venv/bin/aemi (\w+) (.*)", README, re.MULTILINE)
    )
    # The specialist offers a tick above the previous close of 25.00.
    assert "buys 10@25.01" in order
    assert "buys 10@25.01" in explain

    [program] = re.findall(r"^```python\n(.*?)^```", README, re.MULTILINE | re.DOTALL)
    program = program.replace("9878", str(exchange.address("fix")[1]))
    assert re.fullmatch(r"Bought at 25\.0[12]\n", run(sys.executable, "-c", program))
