"""The views of members, of away markets, and of the caller (`/api/me`)."""

from msgspec import Struct

from exchange.model.settings import OWN_ACCOUNTS
from exchange.model.terms import Calendar, Role
from exchange.model.times import SECOND
from gateways.access.credentials import Credentials, credentials_of
from gateways.control import queries
from gateways.control.context import ApiContext
from gateways.control.tokens import OPERATOR


class Member(Struct):
    """One member. `credentials` lists the kinds that it has: password, certificate, token."""

    name: str
    role: Role
    is_killed: bool
    is_logged_on: bool
    credentials: list[str]


class MemberList(Struct):
    total: int
    members: list[Member]


class Market(Struct):
    """One away market. Only the operator is shown `respond` and `latency_s`.

    `respond` is how a stub answers an ISO, or `fix` for a real market.
    """

    name: str
    failed: bool
    expiration_delay_s: float
    respond: str | None
    latency_s: float | None


class MarketList(Struct):
    total: int
    markets: list[Market]


class Me(Struct, omit_defaults=True):
    """The token's holder, and the exchange's date and time.

    `token` is the operator's token. It is present only if the request used the start-up code, which
    is in the console address printed at start-up.
    """

    member: str | None
    role: str
    comp_id: str
    calendar: Calendar
    date: str
    time_ns: int
    token: str | None = None


def me(context: ApiContext, holder: str) -> Me:
    member, day = context.ledger.members.get(holder), context.ledger.day
    role = "operator" if holder == OPERATOR else "off_floor" if member is None else member.role
    comp_id = context.settings.fix.comp_id
    return Me(holder or None, role, comp_id, day.calendar, day.date, context.now_ns())


def members(context: ApiContext, holder: str, query: queries.Page) -> MemberList:
    """List the members, in the order in which they were added. A member sees only itself."""
    match, known = query.match.lower(), context.ledger.members
    found = [
        known[name]
        for name in (known if holder == OPERATOR else known.keys() & {holder})
        if name not in OWN_ACCOUNTS and match in name.lower()
    ]
    connected = {t.member for t in context.transcripts.latest() if t.status() == "logged_on"}
    page = [
        Member(m.name, m.role, m.is_killed, m.name in connected, _credential_kinds(context, m.name))
        for m in found[query.offset :][: query.limit]
    ]
    return MemberList(len(found), page)


def markets(context: ApiContext, holder: str, query: queries.Page) -> MarketList:
    """List the away markets. The quotes of a failed market are not protected."""
    match, is_operator = query.match.lower(), holder == OPERATOR
    found = [market for name, market in context.ledger.markets.items() if match in name.lower()]
    real = {market.name for market in context.settings.markets if market.connect is not None}
    page = [
        Market(
            market.name,
            market.name in context.ledger.failed_markets,
            market.expiration_delay_ns / SECOND,
            ("fix" if market.name in real else market.respond) if is_operator else None,
            market.latency_ns / SECOND if is_operator and market.name not in real else None,
        )
        for market in found[query.offset :][: query.limit]
    ]
    return MarketList(len(found), page)


def _credential_kinds(context: ApiContext, name: str) -> list[str]:
    """Return the kinds of credential that a member has, whether configured or journaled."""
    journaled = credentials_of(context.sequencer.store.marks, name) or Credentials()
    has: dict[str, object] = {"password": journaled.password_hash, "token": journaled.token_hash}
    if (member := context.configured_members.get(name)) is not None:
        has["password"] = member.password or member.password_hash
        has["token"] = member.token or journaled.token_hash
        has["certificate"] = member.certificate
    elif journaled.is_configured:
        return []
    return [kind for kind, value in has.items() if value]
