"""`aemi watch` on a terminal."""

import os
import pty
import re
import select
import signal
import subprocess

from command_line import AEMI, PATIENCE_SECONDS, wait_until

ESCAPES = re.compile(r"\x1b\[[0-9;?]*[a-zA-Z]")


def test_it_shows_quotes_depth_and_trades_until_ctrl_c(configure, cleanup):
    exchange = configure()
    ours, theirs = pty.openpty()
    cleanup.callback(os.close, ours)
    cleanup.callback(os.close, theirs)
    terminal = {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    command = [AEMI, "watch", "--config", exchange.config]
    watch = subprocess.Popen(command, stdout=theirs, stderr=theirs, env=os.environ | terminal)
    cleanup.enter_context(watch)
    cleanup.callback(watch.kill)
    output = bytearray()

    def read():
        while select.select([ours], [], [], 0)[0]:
            output.extend(os.read(ours, 65_536))
        return " ".join(ESCAPES.sub("", output.decode(errors="replace")).split())

    def shows(words):
        wait_until(lambda: words in read(), words)
        output.clear()

    shows("Waiting for an exchange at 239.255.0.1")
    exchange.start()
    exchange.command("order", "B1", by="C1", side="buy", qty=1_500, price="24.99")
    exchange.command("order", "B2", by="C1", side="buy", qty=200, price="24.98")
    exchange.command("order", "S1", by="C2", side="sell", qty=300, price="25.02")
    exchange.command("order", "S2", by="C2", side="sell", qty=100)
    shows("XYZ 1,400 24.99 25.02 300 24.99 firm")
    shows("XYZ 100 24.99 200 24.98")
    exchange.command("bust", "1")
    shows("XYZ 100 24.99 busted")
    exchange.command("unusual")
    shows("NOT FIRM: unusual")
    exchange.terminate()
    shows("The exchange has stopped")

    watch.send_signal(signal.SIGINT)
    wait_until(lambda: read() is None or watch.poll() is not None, "its end")
    assert watch.wait(PATIENCE_SECONDS) == 0 and "Traceback" not in read()
