"""Stub away markets. Each answers an ISO as its `respond` setting says."""

from exchange.model.commands import AwayReport
from exchange.model.events import IsoSent
from exchange.model.prices import round_down
from exchange.state.post import Post


def schedule_answer(post: Post, sent: IsoSent) -> None:
    """Set the timer for a stub market's answer to a new ISO, unless it is silent or manual."""
    market = post.ledger.market(sent.market)
    if market.respond == "late":
        post.set_timer("stub", market.expiration_delay_ns + market.latency_ns, sent.iso)
    elif market.respond not in ("silent", "manual"):
        post.set_timer("stub", market.latency_ns, sent.iso)


def answer_iso(post: Post, number: int) -> AwayReport | None:
    """Return a stub market's answer to ISO `number`, or None if the ISO is no longer open."""
    iso = post.isos.get(number)
    if iso is None:
        return None
    market = post.ledger.market(iso.quote.market)
    filled = {"reject": 0, "partial": round_down(iso.qty // 2, post.lot)}
    return AwayReport(market.name, filled.get(market.respond, iso.qty), post.symbol, number)
