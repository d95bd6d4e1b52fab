"""Outside engines trade, lose their connection with a fill on the wire, and get every fill once."""

import json
import os
import queue
import shutil
import subprocess
import threading
from contextlib import closing

import pytest

from certificates import Authority
from command_line import PATIENCE_SECONDS, REPOSITORY, wait_until
from fix_member import FIX42, FIX44, FIXT11, FixMember, pairs
from tunnel import Tunnel

SELLER = {"name": "SELLER", "password": "sesame"}
JSPUREFIX = REPOSITORY / "tests/support/jspurefix"


def buy(exchange, name):
    exchange.command("order", name, by="BUYER", side="buy", qty=100, price="25.02")


def trade_and_recover(exchange, tunnel, seller):
    seller.enter("S1", "sell", 400, "25.02")
    buy(exchange, "B1")
    seller.expect_fill("S1", 100, "25.02", "14=100 43=")

    tunnel.is_losing = True
    buy(exchange, "B2")
    wait_until(lambda: b"\x0114=200\x01" in tunnel.lost, "a fill to be lost")
    tunnel.cut()
    # The engine comes back while the exchange still has the old connection, and is turned away.
    wait_until(lambda: tunnel.connections >= 2, "a second connection to end")
    buy(exchange, "B3")
    tunnel.release()

    seller.expect_fill("S1", 100, "25.02", "14=200 43=Y")
    seller.expect_fill("S1", 100, "25.02", "14=300 43=Y")
    seller.enter("S2", "sell", 100, "25.03")
    buy(exchange, "B4")
    seller.expect_fill("S1", 100, "25.02", "14=400 43=")


@pytest.mark.parametrize(("version", "has_tls"), [(FIX42, False), (FIX44, True), (FIXT11, False)])
def test_quickfix(serve, cleanup, quickfix_member, tmp_path, version, has_tls):
    """The quickfix-py wheel is built without SSL, so it is the tunnel that speaks TLS."""
    authority = Authority(tmp_path)
    exchange = serve(members=[SELLER], fix=authority.fix_settings() if has_tls else {})
    tunnel = Tunnel(exchange.address("fix"), authority.client() if has_tls else None)
    cleanup.enter_context(closing(tunnel))
    seller = quickfix_member(
        exchange, "SELLER", version, password="sesame", SocketConnectPort=tunnel.port
    )
    trade_and_recover(exchange, tunnel, seller)


def test_jspurefix(serve, cleanup):
    if not (shutil.which("node") and (JSPUREFIX / "node_modules/jspurefix").is_dir()):
        assert not os.environ.get("CI"), ".ci/run should have installed jspurefix"
        pytest.skip("needs Node.js, and jspurefix from `make peers`")
    exchange = serve(members=[SELLER])
    tunnel = cleanup.enter_context(closing(Tunnel(exchange.address("fix"))))
    seller = cleanup.enter_context(closing(JsPureFixMember(tunnel.port, "SELLER")))
    assert seller.printed.get(timeout=PATIENCE_SECONDS) == {35: "A"}
    trade_and_recover(exchange, tunnel, seller)


class JsPureFixMember(FixMember):
    """It sends only new limit orders. A Reject of its own shows as a message received."""

    def __init__(self, port, name):
        super().__init__(name, FIX44)
        self.process = subprocess.Popen(
            ["node", JSPUREFIX / "member.js", str(port), name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.printed = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()

    def send(self, fields):
        given = dict(pairs(fields))
        order = {"ClOrdID": given[11], "Side": given[54], "OrdType": given[40]}
        order |= {"Instrument": {"Symbol": given[55]}, "Price": float(given[44])}
        order |= {"OrderQtyData": {"OrderQty": int(given[38])}}
        print(json.dumps(order), file=self.process.stdin, flush=True)

    def receive(self):
        while (message := self.printed.get(timeout=PATIENCE_SECONDS)) == {35: "A"}:
            pass
        return message

    def close(self):
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                self.printed.put({int(tag): value for tag, value in json.loads(line).items()})
