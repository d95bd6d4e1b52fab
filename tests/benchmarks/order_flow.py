"""A LOBSTER file as FIX 4.2 messages that both venues take.

ordermatch has only Day limit orders and cancels. So an execution's incoming order goes as a Day
order instead of an IOC, and partial cancels are left out.
"""

from dataclasses import dataclass
from datetime import UTC, datetime

from exchange.model.commands import Cancel, NewOrder
from exchange.model.prices import format_price
from exchange.scenarios.lobster import as_commands, read_rows

MEMBER, VENUE, SYMBOL = "BENCH", "VENUE", "AAPL"

# A bid too low to trade ends the flow. Its acknowledgement is the last thing that a venue sends.
LAST_ORDER = NewOrder("LAST", MEMBER, "buy", 1, 10_000, SYMBOL)


@dataclass(frozen=True)
class OrderFlow:
    """`orders` and `cancels` hold the names of the orders that are entered, and cancelled."""

    logon: bytes
    requests: bytes
    orders: set[str]
    cancels: set[str]

    @property
    def messages(self):
        return len(self.orders) + len(self.cancels)


def read_commands(file):
    with file.open() as lines:
        commands = [command for _, command in as_commands(read_rows(lines), SYMBOL)]
    return [c for c in commands if isinstance(c, NewOrder | Cancel)] + [LAST_ORDER]


def encode(commands):
    """Stamped with the present time, so a venue takes them for the next two minutes."""
    now = datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]
    orders, requests = {}, []
    for number, command in enumerate(commands, 2):
        if isinstance(command, NewOrder):
            order = orders[command.name] = command
            kind, fields = "D", f"11={order.name}|21=1|40=2|44={format_price(order.price)}|59=0"
        else:
            order = orders[command.name]
            kind, fields = "F", f"11=C{number}|41={order.name}"
        side = 1 if order.side == "buy" else 2
        fields += f"|55={SYMBOL}|54={side}|38={order.qty}|60={now}"
        requests.append(_frame(kind, number, now, fields))
    cancels = {command.name for command in commands if isinstance(command, Cancel)}
    logon = _frame("A", 1, now, "98=0|108=600")
    return OrderFlow(logon, b"".join(requests), set(orders), cancels)


def _frame(kind, number, now, fields):
    body = f"35={kind}|34={number}|49={MEMBER}|52={now}|56={VENUE}|{fields}|"
    message = f"8=FIX.4.2|9={len(body)}|{body}".replace("|", "\x01").encode()
    return message + b"10=%03d\x01" % (sum(message) % 256)
