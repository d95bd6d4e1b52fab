"""One symbol under Auto-Ex 2004 (Rule 128A). Commands not handled here work as under AEMI.

In this market the APQ is whatever the specialist quotes. No order sweeps the book beyond the APQ,
and none is routed automatically. A new order goes to `automatic_execution.process_order`, which
asks `availability.py` whether Auto-Ex may take it and `execution_plan.py` what it would trade. The
order trades with the book, and then with the crowd by `rotation.py`. A remainder that is still
marketable is handed to the specialist, and waits in `post.handed` until the specialist executes it,
books it or pairs it off (`manual_execution.py`). During a pause, orders and changes queue in
`book_pause.py`.

`AutoEx2004` overrides `Core`, and keeps what a `Post` lacks in an `AutoExState`. It refuses the
commands that came with AEMI. After each command it processes the orders that are waiting for a turn
and publishes the APQ. If there is no specialist, it also runs any pair-off that is needed.

What must stay true:

- Only a new order is executed automatically. A replaced order or an elected stop is handed over if
  it is marketable. So this class, and not AEMI's sweep, must empty `post.waiting`.
- An order that is handed over, or changes while it is held, is passed to `HeldOrders.index`.
- No order stays handed while the symbol is not open: all are booked.
- A pause ends before a halt, the close or a new day takes effect, so no message is left in its
  queue. Nothing in that queue is then executed.
- Only `resume` lifts unusual conditions. Held orders are worked meanwhile.
- The specialist's quote ends with a halt, the close, an ex-date, and its own mass cancel.
"""

from exchange.autoex2004 import book_pause, built_in_specialist, manual_execution
from exchange.autoex2004.automatic_execution import process_order, process_waiting_orders
from exchange.autoex2004.entry import admit_order, check_replace
from exchange.autoex2004.held_orders import HeldOrders
from exchange.autoex2004.state import AutoExState
from exchange.core import Core, check_state
from exchange.day import closing_price_of_2003, pair_off_commands
from exchange.floor.routing import send_commitment_for
from exchange.model import commands
from exchange.model.commands import Command
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.state.states import AUTO_EX, CLOSING, CUTOFF, HALTED, UNUSUAL
from exchange.trading import auto_ex
from exchange.trading.checks import check_price, check_specialist
from exchange.trading.hours_of_2004 import is_outside_hours, off_periods
from exchange.trading.order_lifecycle import hold
from exchange.trading.placing import place
from exchange.trading.quotes.apq import publish

AEMI_ONLY_COMMANDS = (
    commands.Peg,
    commands.Emergency,
    commands.Cross,
    commands.Convert,
    commands.Negotiated,
    commands.Auction,
    commands.Gap,
)
# The timers that stop AEMI's auto-ex for a close. Auto-Ex 2004 keeps its own hours.
_AEMI_CUTOFFS = ("cutoff", "cash_cutoff", "cash_close")


class AutoEx2004(Core):
    """The core of a symbol that has `rules = "autoex2004"`."""

    def __init__(self, post: Post) -> None:
        super().__init__(post)
        self.autoex = AutoExState(HeldOrders(post), list(post.isos.values()))

    def apply(self, command: Command) -> None:
        post, autoex = self.post, self.autoex
        _check_supported(command)
        match command:
            case commands.NewOrder():
                self._enter_order(command)
            case commands.Quote(by=by) if not by or post.ledger.members.get(by) is post.dealer():
                check_state(post, command)
                manual_execution.quote(post, autoex, command)
                post.stirred = True
            case commands.Quote() if post.queue.is_paused:
                book_pause.queue_traders_quote(post, autoex, command)
            case commands.Work():
                self._check_may_work_orders(command.by)
                autoex.is_executing = True
            case commands.Pause():
                check_specialist(post, command.by)
                book_pause.pause(post)
            case commands.Resume() if post.queue.is_paused or autoex.is_executing:
                check_specialist(post, command.by)
                autoex.is_executing = False
                book_pause.end_pause(post, autoex)
            case commands.Resume() if post.state is CUTOFF and post.is_unusual:
                check_specialist(post, command.by)
                auto_ex.resume(post)
            case commands.Unusual() if post.state is CUTOFF:
                auto_ex.declare_unusual(post, command)
            case commands.Commitment():
                self._check_may_work_orders(command.by)
                orders = autoex.held.for_commitment(command.side == "buy", command.order)
                send_commitment_for(post, command, orders)
                autoex.add_commitment(post, post.isos[post.ledger.iso_count])
            case commands.PairOff() if post.state.phase == "open":
                self._pair_off(command)
            case commands.StartPairOff() if post.state.due not in ("opening", "close"):
                raise Refusal(
                    "unsupported", "Under Auto-Ex 2004, `pause` queues orders (Rule 128A(g))"
                )
            case commands.Timer(kind="pause"):
                book_pause.end_pause(post, autoex)
            case commands.Timer(kind="hours"):
                post.stirred = True
            case commands.Timer(kind=kind) if kind in _AEMI_CUTOFFS and post.reason != "cash_close":
                pass
            case _:
                self._apply_as_under_aemi(command)
                return
        self.finish_command()

    def _apply_as_under_aemi(self, command: Command) -> None:
        """Apply a command by AEMI's rule, and keep the pause, quote and held orders in step."""
        post, autoex = self.post, self.autoex
        was_closing = post.state is CLOSING
        match command:
            case commands.Halt() if post.state is not HALTED:
                check_state(post, command)
                check_specialist(post, command.by)
                book_pause.end_pause(post, autoex, may_execute=False)
                autoex.withdraw_quote()
            case commands.Timer(kind="close") | commands.StartDay():
                book_pause.end_pause(post, autoex, may_execute=False)
            case commands.CancelAll() if command.by == post.dealer().name and not was_closing:
                autoex.withdraw_quote(command.side)
                post.stirred = True
            case commands.Enter() | commands.Leave() if _is_trader(post, command.by):
                autoex.traders_listed_at = None
        super().apply(command)
        if isinstance(command, commands.ExDate):
            autoex.withdraw_quote()
        if post.state is CLOSING and not was_closing:
            manual_execution.prepare_close(post, autoex)
        elif was_closing and post.state is not CLOSING:
            manual_execution.restore_after_close(post, autoex)

    def apply_to_order(self, order: Order, command: Command) -> None:
        post, autoex = self.post, self.autoex
        _check_supported(command)
        if isinstance(command, commands.Execute | commands.Book):
            self._check_may_work_orders(command.by)
            if isinstance(command, commands.Execute):
                manual_execution.execute(post, autoex, order, command)
            else:
                manual_execution.book(post, autoex, order)
            autoex.is_executing = False
            self.finish_command()
        else:
            if isinstance(command, commands.Replace):
                check_replace(post, command)
            super().apply_to_order(order, command)

    def follow_up(self) -> None:
        """Process the waiting orders. With no specialist, pair off until no order is handed."""
        post = self.post
        self._process_waiting_orders()
        while post.specialist is None and (
            self._has_orders_to_work() or pair_off_commands.is_routine_pair_off_due(post)
        ):
            if post.state.phase == "open":
                self._pair_off(commands.PairOff())
            else:
                pair_off_commands.pair_off(post, commands.PairOff())
            self._process_waiting_orders()

    def next_specialist_command(self) -> Command | None:
        return built_in_specialist.next_command(self.post, self.autoex)

    def _process_waiting_orders(self) -> None:
        """Book or hand over each order that waits for its turn, and publish the APQ."""
        post, autoex = self.post, self.autoex
        self._apply_hours()
        process_waiting_orders(post, autoex)
        if post.state in (AUTO_EX, CUTOFF, UNUSUAL):
            bid, ask = autoex.bid, autoex.ask
            publish(post, bid.price, bid.size, ask.price, ask.size, "N" if post.is_unusual else "R")
        elif post.state.phase != "open":
            manual_execution.book_all(post, autoex)
            autoex.awaits_trade_after = post.ledger.trade_count
            autoex.is_executing = False
        if post.state.phase == "closed":
            autoex.withdraw_quote()
        if self._has_orders_to_work():
            post.stirred = True

    def _has_orders_to_work(self) -> bool:
        """Whether there are handed orders, and no pause or due pair-off stands in their way."""
        return (
            bool(self.post.handed)
            and (self.post.state.due == "none" or self.post.state is UNUSUAL)
            and not self.post.queue.is_paused
        )

    def _enter_order(self, command: commands.NewOrder) -> None:
        """Accept a new order. Unless it is held off the book, process it now or queue it."""
        post, autoex = self.post, self.autoex
        check_state(post, command)
        book_pause.check_queue_limit(post)
        order = admit_order(post, command)
        place(post, order)
        if post.waiting and post.waiting[-1] is order:
            post.waiting.pop()
            if post.queue.is_paused:
                hold(order, post.queue.orders)
            else:
                process_order(post, autoex, order)

    def _pair_off(self, command: commands.PairOff) -> None:
        """Run the close if it is due, and otherwise pair off the handed orders with the book."""
        post, autoex = self.post, self.autoex
        check_specialist(post, command.by)
        if command.price:
            check_price(post, command.price)
        if post.state.due == "close":
            if command.price:
                closing_price_of_2003.check_closing_price(post, command.price)
            manual_execution.prepare_close(post, autoex)
            pair_off_commands.pair_off(post, command)
            manual_execution.restore_after_close(post, autoex)
        else:
            manual_execution.pair_off(post, autoex, command.price)
            # A symbol that has come from AEMI's rules may still be in a breach.
            if post.state.due != "none" and post.state is not UNUSUAL:
                auto_ex.enable_auto_ex(post)
        autoex.is_executing = False

    def _check_may_work_orders(self, by: str) -> None:
        """Refuse unless `by` may act as the specialist, and orders can be worked now."""
        check_specialist(self.post, by)
        if self.post.state.phase != "open" or self.post.state.is_pairing:
            raise Refusal("wrong_time", f"No order is worked while {self.post.state.description}")

    def _apply_hours(self) -> None:
        """Turn Auto-Ex off or on by the clock, and time the next change (Rule 128A(c))."""
        post = self.post
        if post.state is AUTO_EX and is_outside_hours(post):
            post.change_state("cutoff", "close")
        elif post.state is CUTOFF and not is_outside_hours(post):
            auto_ex.enable_auto_ex(post)
        ahead = [time_ns - post.ledger.now_ns for span in off_periods(post) for time_ns in span]
        if wait_ns := min((wait_ns for wait_ns in ahead if wait_ns > 0), default=0):
            post.ledger.timers.bring_forward(
                commands.Timer("hours", post.symbol), post.ledger.now_ns + wait_ns
            )


def _check_supported(command: Command) -> None:
    """Refuse a command that exists only under AEMI."""
    if isinstance(command, AEMI_ONLY_COMMANDS):
        verb = command.__struct_config__.tag
        raise Refusal("unsupported", f"Auto-Ex 2004 has no {verb}; it came with AEMI (Rule 128A)")
    if isinstance(command, commands.Leave) and command.orders == "percentage" and not command.to:
        raise Refusal("unsupported", "Auto-Ex 2004 takes no percentage order (Rule 131)")


def _is_trader(post: Post, name: str) -> bool:
    member = post.ledger.members.get(name)
    return member is not None and member.role == "trader"
