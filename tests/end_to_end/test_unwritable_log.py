"""A log that cannot be written changes nothing that the exchange does."""

import json
import os
import subprocess
import sys
from contextlib import suppress

import pytest

from command_line import AEMI, PATIENCE_SECONDS, wait_until
from gateways.system.stdio import QUEUE_SIZE_MAX
from ports import accepts

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")

PRELUDE = """
import logging, os, resource, sys, structlog
from gateways.system.logs import start_logging
start_logging()
log = structlog.get_logger()
"""


def fill(pipe):
    os.set_blocking(pipe, False)
    with suppress(BlockingIOError):
        while True:
            os.write(pipe, b"\n" * 4_096)
    os.set_blocking(pipe, True)


@pytest.fixture(params=["full disk", "closed pipe", "unread pipe", "closed descriptors"])
def launch(request, cleanup):
    """Starts a command whose standard output and standard error cannot be written."""
    reading, writing = os.pipe()
    cleanup.callback(os.close, writing)
    if request.param == "closed pipe":
        os.close(reading)
    else:
        cleanup.callback(os.close, reading)
        fill(writing)
    redirection = {"full disk": ">/dev/full 2>&1", "closed descriptors": "<&- >&- 2>&-"}
    shell = ["sh", "-c", f'exec "$@" {redirection.get(request.param, "")}', "sh"]

    def launch(*command):
        process = subprocess.Popen([*shell, *command], stdout=writing, stderr=writing)
        cleanup.callback(process.wait)
        cleanup.callback(process.kill)
        return process

    return launch


def python(source, **options):
    command = [sys.executable, "-c", PRELUDE + source]
    return subprocess.Popen(command, **{"stderr": subprocess.PIPE} | options)


def entries(process):
    return [json.loads(line) for line in process.communicate(timeout=60)[1].splitlines()]


def test_logons_and_cancel_on_disconnect_go_on(configure, launch, raw_member):
    exchange = configure(members=[{"name": "FIRM", "cancel_on_disconnect": True}])
    exchange.process = launch(AEMI, "serve", "--config", exchange.config)
    wait_until(lambda: accepts(exchange.address("control")[1]), "the control port")
    member = raw_member(exchange, "FIRM")
    member.enter("B1", "buy", 100, "24.00")
    assert exchange.command("show_book")["events"][0]["bid"]
    member.close()
    wait_until(lambda: not exchange.command("show_book")["events"][0]["bid"], "the cancel")
    exchange.terminate()


def test_a_failed_start_keeps_its_exit_status(configure, launch):
    exchange = configure(fix={"gusets": True})
    assert launch(AEMI, "serve", "--config", exchange.config).wait(PATIENCE_SECONDS) == 2


def test_a_forked_child_logs_and_ends(launch):
    source = "if not os.fork():\n log.error('Child'); os._exit(7)\nos._exit(os.wait()[1] >> 8)"
    assert launch(sys.executable, "-c", PRELUDE + source).wait(PATIENCE_SECONDS) == 7


def test_every_line_is_out_before_an_exit_and_none_twice():
    process = python(
        "for number in range(3_000): log.info('Parent', number=number)\n"
        "if not os.fork():\n log.error('Child'); os._exit(0)\n"
        "os.wait(); logging.getLogger('library').warning('Last'); sys.exit(3)"
    )
    logged = entries(process)
    assert [entry["number"] for entry in logged if "number" in entry] == list(range(3_000))
    assert [entry["event"] for entry in logged if "number" not in entry] == ["Child", "Last"]
    assert process.returncode == 3


def test_lines_beyond_the_queue_are_counted_once_the_pipe_is_read_again():
    count = 2 * QUEUE_SIZE_MAX // 1_000
    process = python(
        f"for number in range({count}): log.info('x' * 1_000, number=number)\n"
        "print('logged'); sys.stdin.read()",
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )
    assert process.stdout.readline() == b"logged\n"
    following, notices = 0, 0
    for entry in entries(process):
        if entry["event"] == "Log lines were lost":
            following, notices = following + entry["count"], notices + 1
        else:
            assert entry["number"] == following
            following += 1
    assert following == count and notices


def test_lines_lost_to_a_full_disk_are_counted_when_it_has_room(tmp_path):
    with (tmp_path / "log").open("wb") as file:
        python(
            "limit = resource.RLIMIT_FSIZE; before = resource.getrlimit(limit)\n"
            "resource.setrlimit(limit, (10, before[1]))\n"
            "for _ in range(3): log.info('Lost')\n"
            "resource.setrlimit(limit, before); log.info('Kept')",
            stderr=file,
        ).wait(PATIENCE_SECONDS)
    torn, notice, kept = (tmp_path / "log").read_text().splitlines()
    assert (len(torn), json.loads(notice)["count"], json.loads(kept)["event"]) == (10, 3, "Kept")


def test_values_that_cannot_be_encoded_raise_nothing():
    process = python(
        r"log.info('Text', text='\ud800\xe9'); log.info('Number', number=10**5_000);"
        r"print('\ud800\xe9')",
        stdout=subprocess.DEVNULL,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    text, number = entries(process)
    assert (text["text"], number["event"], process.returncode) == ("\ud800\xe9", "Number", 0)
