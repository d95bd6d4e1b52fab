"""Listing a symbol, and changing its settings while it has a book."""

from exchange.autoex2004.core import AutoEx2004
from exchange.core import Core
from exchange.day import schedule
from exchange.floor.message_queue import call_off_pair_off
from exchange.model.refusal import Refusal
from exchange.model.settings import SymbolSettings
from exchange.model.terms import Rules
from exchange.price_time.core import PriceTime
from exchange.state.ledger import Ledger
from exchange.state.post import Post
from exchange.state.states import CLOSED
from exchange.trading.order_lifecycle import cancel_order
from exchange.trading.order_types import tick_sensitive

RULE_SETS: dict[Rules, type[Core]] = {
    "aemi": Core,
    "autoex2004": AutoEx2004,
    "price_time": PriceTime,
}
# The settings that may change only before the trading session (Rule 154-AEMI(j)).
_FIXED_FOR_SESSION = ("percentage_orders", "conversion_interval_ns", "conversion_distance")


def list_symbol(ledger: Ledger, core: Core | None, settings: SymbolSettings, number: int) -> Core:
    """List a new symbol, or apply new settings to the symbol of `core`, and return its core.

    The core is a new one if the rule set or the tick changes, since Auto-Ex 2004's holds the
    specialist's quote. `number` is used only for a new symbol.
    """
    name = settings.specialist
    if name not in ("auto", "none"):
        member = ledger.members.get(name)
        if member is None or member.role != "specialist":
            raise Refusal(
                "invalid", f"The specialist of {settings.name}, {name}, is no member of that role"
            )
    keeps_tick = core is not None and core.post.settings.tick == settings.tick
    if core is None:
        post = Post(ledger, settings, number)
        post.announce_listing()
        post.state = schedule.initial_state(post)
        post.today.has_opened = post.state.auto_ex
        post.apq.condition = "R" if post.state.auto_ex else "U"
        post.announce_state()
    else:
        post = core.post
        _reconfigure(post, settings)
    schedule.set_timers(post)
    rule_set = RULE_SETS[settings.rules]
    return core if core is not None and keeps_tick and type(core) is rule_set else rule_set(post)


def _reconfigure(post: Post, new: SymbolSettings) -> None:
    """Apply new settings to an existing symbol, and list it again if it was delisted.

    A change of kind, round lot, tick or rules is refused while orders are open, and cancels all
    quotes. A change of specialist cancels the old and the new specialist's orders and quotes, and
    resets the position and the emergency quote. Either change removes all auto-quotes.
    """
    old = post.settings
    changes_structure = _structure_of(old) != _structure_of(new)
    changes_specialist = old.specialist != new.specialist
    orders = post.live_orders() if changes_structure or changes_specialist else []
    if changes_structure and any(order.type != "quote" for order in orders):
        raise Refusal(
            "wrong_time",
            f"{post.symbol} has open orders, so its kind, round_lot, tick and rules cannot "
            "change; cancel them first",
        )
    for order in orders:
        if changes_structure or (
            changes_specialist
            and (post.counts_in_position(order) or order.member.name == new.specialist)
        ):
            cancel_order(post, order, "operator")
    if changes_structure:
        post.quotes.clear()
    if changes_specialist:
        post.position = 0
        post.emergency = None
    if changes_specialist or changes_structure:
        post.pegs.clear()
    if old.last != new.last and not post.traded_today:
        post.last = new.last
        post.consolidated_last = post.today.away_last or new.last
    post.configure(new)
    if changes_structure:
        _fit_to_new_terms(post, old)
    post.listed = True
    post.announce_listing()
    tick_sensitive.refile(post)
    post.stirred = True


def _structure_of(settings: SymbolSettings) -> tuple[object, ...]:
    return settings.kind, settings.lot(), settings.tick, settings.rules


def _fit_to_new_terms(post: Post, old: SymbolSettings) -> None:
    """Drop what the symbol's new tick or rules cannot have.

    A last sale between two ticks rounds down. With no floor there is no emergency quote. New rules
    or a new tick end a pause, and call off a pair-off, whose price may no longer be valid.
    """
    post.last = post.ticks.round_down(post.last)
    post.consolidated_last = post.ticks.round_down(post.consolidated_last)
    if not post.has_floor:
        post.emergency = None
    if (old.rules, old.tick) != (post.settings.rules, post.settings.tick):
        post.queue.is_paused = False
        post.clear_timer("pause")
        post.clear_timer("hours")
        call_off_pair_off(post)


def check_before_session(post: Post, new: SymbolSettings) -> None:
    """Refuse to change the terms of percentage orders between a symbol's opening and its close.

    A market that is always open has no start of a session, so there they may change at any time.
    """
    has_sessions = post.ledger.day.calendar == "exchange"
    if not has_sessions or not post.today.has_opened or post.state is CLOSED:
        return
    for field in _FIXED_FOR_SESSION:
        if getattr(new, field) != getattr(post.settings, field):
            raise Refusal(
                "wrong_time",
                f"{post.symbol} has opened today, and {field.removesuffix('_ns')} changes only "
                "before the trading session; change it after the close (Rule 154-AEMI(j))",
            )
