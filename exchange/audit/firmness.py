"""Checks that nothing executes automatically while auto-ex is off or the quote is not firm.

The rule is 128A-AEMI.
"""

from exchange.audit.observed import AUTOMATIC_STEPS_2004, PAIR_OFFS, SeenSymbol, SeenTrade
from exchange.model.prices import format_size


def check(symbol: SeenSymbol, trade: SeenTrade) -> None:
    """Report a trade that executed automatically when it should not have.

    The command that turns auto-ex back on is exempt from the firm quote: the orders that were
    waiting trade just before the first firm quote is published.
    """
    state, printed = symbol.state, trade.printed
    if state is None or symbol.listing is None:
        return
    if state.auto_ex and (symbol.is_firm or symbol.has_resumed):
        return
    if state.phase != "closed" and _is_manual(symbol, trade):
        return
    if state.phase != "open":
        cause = f"{symbol.name} was {state.phase}"
    elif state.auto_ex:
        cause = "the quote was not firm"
    else:
        cause = f"{symbol.auto_ex_name()} was off ({state.reason})"
    size = format_size(printed.qty, printed.price)
    text = f"Trade {printed.trade_id} executed {size} automatically while {cause}"
    symbol.report("non_firm", text, "Rule 128A" * symbol.is_2004(), trade=printed.trade_id)


def _is_manual(symbol: SeenSymbol, trade: SeenTrade) -> bool:
    """Whether the trade is a pair-off, or the specialist's manual execution under Auto-Ex 2004."""
    steps = {fill.step for fill, _ in trade.fills}
    if trade.printed.condition in PAIR_OFFS:
        return "aggressor" not in steps
    is_open = symbol.state is not None and symbol.state.phase == "open"
    return symbol.is_2004() and is_open and steps.isdisjoint(AUTOMATIC_STEPS_2004)
