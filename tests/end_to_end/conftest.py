"""One exchange for the many FIX tests that need only a symbol and members of their own."""

from itertools import count

import pytest

from fix_member import FIX42, FIX44, FIXT11
from running_exchange import RunningExchange

pytest.register_assert_rewrite("checked_member")

_numbers = count(1)


class Post:
    """A fresh symbol, last sold at 25.00, with no specialist unless one is named."""

    def __init__(self, exchange, checked_member, version):
        self.exchange = exchange
        self.version = version
        self._checked_member = checked_member
        self.symbol = self.list_symbol()

    def list_symbol(self, **keys):
        name = f"S{next(_numbers)}"
        self.exchange.command("symbol", name, **{"specialist": "none", "last": "25.00"} | keys)
        return name

    def configure(self, **keys):
        self.command("symbol", self.symbol, symbol=None, **{"specialist": "none"} | keys)

    def member(self, version=None, **keys):
        name = f"FIRM{next(_numbers)}"
        self.exchange.command("member", name, **keys)
        member = self._checked_member(self.exchange, name, version or self.version)
        member.symbol = self.symbol
        return member

    def command(self, verb, name=None, **keys):
        return self.exchange.command(verb, name, **{"symbol": self.symbol} | keys)

    def order(self, side, qty, price=None, **keys):
        """Somebody else's."""
        name = f"O{next(_numbers)}"
        self.command("order", name, **{"by": "OTHER"} | keys, side=side, qty=qty, price=price)

    def trade(self, price, qty=100):
        self.order("sell", qty, price)
        self.order("buy", qty, price)


@pytest.fixture(scope="session")
def common_exchange(tmp_path_factory):
    """NYSE answers an ISO only when it is told to."""
    markets = [{"name": "NYSE", "respond": "manual", "expiration_delay": 600}]
    folder = tmp_path_factory.mktemp("common")
    with RunningExchange(folder, markets=markets, journal={"sync": "interval"}) as exchange:
        yield exchange
    assert "Traceback" not in exchange.output(), exchange.output()


@pytest.fixture
def checked_member(cleanup):
    """Makes a CheckedMember and logs it on."""
    from checked_member import CheckedMember  # QuickFIX is slow to load

    def checked_member(exchange, name, version=FIX44):
        member = CheckedMember(exchange, name, version)
        cleanup.callback(member.close)
        member.log_on()
        return member

    return checked_member


@pytest.fixture(params=[FIX42, FIX44, FIXT11])
def post(request, common_exchange, checked_member):
    return Post(common_exchange, checked_member, request.param)
