"""The `aemi` fixture, as another project's pytest gets it."""

import re
import shutil
import subprocess
import sys
from importlib.metadata import entry_points

from aemi.testing.ports import claim_ports
from command_line import PATIENCE_SECONDS, REPOSITORY, wait_until
from ports import accepts

PLUGIN = "aemi.testing.plugin"
MISTAKES = """
import pytest

@pytest.mark.aemi("[fix]\\nguest = true")
def test_misspelt(aemi):
    pass

@pytest.mark.aemi('[CLOCK]\\nstart = "2026-03-20 09:25"')
async def test_refused(aemi):
    async with aemi.client("ALICE"):
        aemi.command("at 09:00")
"""


def run_pytest(folder):
    is_installed = any(point.value == PLUGIN for point in entry_points(group="pytest11"))
    return subprocess.run(
        [sys.executable, "-m", "pytest", *([] if is_installed else ["-p", PLUGIN])],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=5 * PATIENCE_SECONDS,
    ).stdout


def test_the_example_project_and_the_docs_pass_and_mistakes_are_explained(tmp_path):
    shutil.copytree(REPOSITORY / "docs/examples/buyer", tmp_path, dirs_exist_ok=True)
    page = (REPOSITORY / "docs/test-kit.md").read_text()
    examples = re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)
    (tmp_path / "test_docs.py").write_text("\n".join(examples))
    (tmp_path / "test_mistakes.py").write_text(MISTAKES)
    output = run_pytest(tmp_path)
    passing = 2 + "".join(examples).count("def test_")
    assert f"1 failed, {passing} passed, 1 error" in output, output
    assert "unknown key 'guest'; did you mean 'guests'?" in output
    assert "`at 09:00` was refused: It is 2026-03-20 09:25:00" in output
    assert re.search(r"AEMI's log -+\n.*ALICE.*Logged on", output)


def test_the_plugin_imports_nothing_until_it_is_used():
    code = f"import pytest, sys; old = set(sys.modules); import {PLUGIN}; "
    code += "print(*sorted(set(sys.modules) - old))"
    imported = subprocess.check_output([sys.executable, "-P", "-c", code], text=True)
    assert imported.split() == ["aemi", "aemi.testing", PLUGIN]


def test_an_exchange_ends_when_its_tests_are_killed(tmp_path):
    code = "import aemi, os, sys; kit = aemi.PrivateExchange('', sys.argv[1]); "
    code += "kit.start(); print(kit.fix.port, flush=True); os._exit(1)"
    finished = subprocess.run([sys.executable, "-P", "-c", code, tmp_path], capture_output=True)
    wait_until(lambda: "Stopped" in (tmp_path / "aemi.log").read_text(), "the exchange to stop")
    assert not accepts(int(finished.stdout))


def test_no_two_claims_share_a_port(cleanup):
    claims = [claim_ports() for _ in range(100)]
    for ports in claims:
        cleanup.callback(ports.claim.close)
    assert len({port for ports in claims for port in ports[1:]}) == 500
