"""One symbol under these rules. Whatever is not named here works as it does under AEMI."""

from exchange.autoex2004 import book_pause, built_in_specialist, manual_execution
from exchange.autoex2004.auto_ex import receive
from exchange.autoex2004.availability import hours_off, is_after_hours
from exchange.autoex2004.entry import admit_order
from exchange.autoex2004.held_orders import HeldOrders
from exchange.autoex2004.state import Desk, QuotedSide
from exchange.core import Core, check_state
from exchange.day import pair_off_commands
from exchange.floor.routing import commit_for
from exchange.model import commands
from exchange.model.commands import Cancel, Command, Replace
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.state.states import AUTO_EX, CUTOFF
from exchange.trading.checks import check_price, check_specialist
from exchange.trading.order_types import stops
from exchange.trading.placing import place
from exchange.trading.quotes.apq import publish
from exchange.trading.tolerances import enable_auto_ex

_AEMI_ONLY = (
    commands.Peg,
    commands.Emergency,
    commands.Cross,
    commands.Convert,
    commands.Negotiated,
    commands.Auction,
    commands.Gap,
)


class AutoEx2004(Core):
    def __init__(self, post: Post) -> None:
        super().__init__(post)
        self.desk = Desk(HeldOrders(post), list(post.isos.values()))

    def apply(self, command: Command) -> None:
        post, desk = self.post, self.desk
        _check_known(command)
        match command:
            case commands.NewOrder():
                self._enter(command)
            case commands.Quote(by=by) if not by or post.ledger.members.get(by) is post.dealer():
                check_state(post, command)
                manual_execution.quote(post, desk, command)
                post.stirred = True
            case commands.Work():
                self._check_at_work(command.by)
                desk.is_executing = True
            case commands.Pause():
                check_specialist(post, command.by)
                book_pause.pause(post, desk)
            case commands.Resume() if desk.is_paused or desk.is_executing:
                check_specialist(post, command.by)
                desk.is_executing = False
                book_pause.end_pause(post, desk)
            case commands.Commitment():
                self._check_at_work(command.by)
                orders = desk.held.for_commitment(command.side == "buy", command.order)
                commit_for(post, command, orders)
                desk.note_commitment(post, post.isos[post.ledger.iso_count])
            case commands.PairOff() if post.state.phase == "open":
                self._pair_off(command)
            case commands.StartPairOff() if post.state.due not in ("opening", "close"):
                raise Refusal(
                    "unsupported", "Under Auto-Ex 2004, `pause` queues orders (Rule 128A(g))"
                )
            case commands.Timer(kind="pause"):
                book_pause.end_pause(post, desk)
            case commands.Timer(kind="hours"):
                pass
            case _:
                if isinstance(command, commands.Halt) or _is_the_close(command):
                    check_specialist(post, getattr(command, "by", ""))
                    book_pause.end_pause(post, desk)
                elif _moves_a_trader(post, command):
                    desk.traders_listed_at = None
                super().apply(command)
                return
        self.settle()

    def apply_to_order(self, order: Order, command: Command) -> None:
        post, desk = self.post, self.desk
        _check_known(command)
        if isinstance(command, commands.Execute | commands.Book):
            self._check_at_work(command.by)
            if isinstance(command, commands.Execute):
                manual_execution.execute(post, desk, order, command)
            else:
                manual_execution.book(post, desk, order)
            desk.is_executing = False
            self.settle()
        elif desk.is_paused and isinstance(command, Cancel | Replace):
            book_pause.queue_change(post, desk, order, command)
        else:
            super().apply_to_order(order, command)

    def follow_up(self) -> None:
        """Where nobody is the specialist, pair-offs run until no order is left held."""
        post = self.post
        self._take_turns()
        while post.specialist is None and (
            self._has_orders_to_work() or pair_off_commands.is_routine(post)
        ):
            if post.state.phase == "open":
                self._pair_off(commands.PairOff())
            else:
                pair_off_commands.pair_off(post, commands.PairOff())
            self._take_turns()

    def specialists_command(self) -> Command | None:
        return built_in_specialist.next_command(self.post, self.desk)

    def _take_turns(self) -> None:
        """Nothing but a new order is for Auto-Ex: not an update, and not an elected stop."""
        post, desk = self.post, self.desk
        self._keep_hours()
        while post.waiting or post.refiled or post.elected:
            if post.waiting:
                order = post.waiting.popleft()
            elif post.refiled:
                order = post.refiled.popitem(last=False)[1]
            else:
                order = stops.enter_next(post)
            if order.is_live() and order.held_in is None:
                receive(post, desk, order, "ineligible_order")
            else:
                desk.held.note(order)
        if post.state is AUTO_EX or post.state is CUTOFF:
            publish(post, desk.bid.price, desk.bid.size, desk.ask.price, desk.ask.size, "R")
        elif post.state.phase != "open":
            manual_execution.book_all(post, desk)
            desk.awaits_trade_after = post.ledger.trade_count
            desk.is_executing = False
        if post.state.phase == "closed":
            desk.bid, desk.ask = QuotedSide(), QuotedSide()
        if self._has_orders_to_work():
            post.stirred = True

    def _has_orders_to_work(self) -> bool:
        return bool(self.post.handed) and self.post.state.due == "none" and not self.desk.is_paused

    def _enter(self, command: commands.NewOrder) -> None:
        post, desk = self.post, self.desk
        check_state(post, command)
        book_pause.check_room(desk)
        order = admit_order(post, command)
        place(post, order)
        if post.waiting and post.waiting[-1] is order:
            post.waiting.pop()
            if desk.is_paused:
                book_pause.queue_order(post, desk, order)
            else:
                receive(post, desk, order)

    def _pair_off(self, command: commands.PairOff) -> None:
        post, desk = self.post, self.desk
        check_specialist(post, command.by)
        if command.price:
            check_price(command.price)
        desk.is_executing = False
        if post.state.due == "close":
            prevailing = manual_execution.prepare_close(post, desk)
            pair_off_commands.pair_off(post, commands.PairOff(price=command.price or prevailing))
            manual_execution.restore_after_close(post, desk)
        else:
            manual_execution.pair_off(post, desk, command.price)
            if post.state.due != "none":
                enable_auto_ex(post)

    def _check_at_work(self, by: str) -> None:
        check_specialist(self.post, by)
        if self.post.state.phase != "open" or self.post.state.is_pairing:
            raise Refusal("wrong_time", f"No order is worked while {self.post.state.words}")

    def _keep_hours(self) -> None:
        """Rule 128A(c)."""
        post = self.post
        if post.state is AUTO_EX and is_after_hours(post):
            post.move("cutoff", "close")
        elif post.state is CUTOFF and not is_after_hours(post):
            post.move("resume")
        ahead = [t - post.ledger.now_ns for span in hours_off(post) for t in span]
        if wait_ns := min((wait_ns for wait_ns in ahead if wait_ns > 0), default=0):
            post.ledger.timers.bring_forward(
                commands.Timer("hours", post.symbol), post.ledger.now_ns + wait_ns
            )


def _check_known(command: Command) -> None:
    if isinstance(command, _AEMI_ONLY):
        verb = command.__struct_config__.tag
        raise Refusal("unsupported", f"Auto-Ex 2004 has no {verb}; it came with AEMI (Rule 128A)")


def _is_the_close(command: Command) -> bool:
    return isinstance(command, commands.Timer) and command.kind == "close"


def _moves_a_trader(post: Post, command: Command) -> bool:
    if not isinstance(command, commands.Enter | commands.Leave):
        return False
    member = post.ledger.members.get(command.by)
    return member is not None and member.role == "trader"
