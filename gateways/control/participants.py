"""Members, away markets, and the exchange itself."""

from msgspec import Struct

from exchange.model.settings import OWN_ACCOUNTS
from exchange.model.terms import Calendar, Role
from exchange.model.times import SECOND
from gateways.access.credentials import Credentials, credentials_of
from gateways.control import queries
from gateways.control.context import Office
from gateways.control.tokens import OPERATOR


class Member(Struct):
    """`credentials` names the kinds that it has: password, certificate, token."""

    name: str
    role: Role
    is_killed: bool
    is_logged_on: bool
    credentials: list[str]


class MemberList(Struct):
    total: int
    members: list[Member]


class Market(Struct):
    """Only the operator is told how it answers: a stub's `respond`, or `fix` for a real market."""

    name: str
    failed: bool
    expiration_delay_s: float
    respond: str | None
    latency_s: float | None


class MarketList(Struct):
    total: int
    markets: list[Market]


class Me(Struct, omit_defaults=True):
    """The code that was printed at start-up is answered with the `token` that it stands for."""

    member: str | None
    role: str
    comp_id: str
    calendar: Calendar
    date: str
    time_ns: int
    token: str | None = None


def me(office: Office, holder: str) -> Me:
    member, day = office.ledger.members.get(holder), office.ledger.day
    role = "operator" if holder == OPERATOR else "off_floor" if member is None else member.role
    comp_id = office.settings.fix.comp_id
    return Me(holder or None, role, comp_id, day.calendar, day.date, office.now_ns())


def members(office: Office, holder: str, query: queries.Page) -> MemberList:
    """In the order in which they came. A member sees only itself."""
    match, known = query.match.lower(), office.ledger.members
    found = [
        known[name]
        for name in (known if holder == OPERATOR else known.keys() & {holder})
        if name not in OWN_ACCOUNTS and match in name.lower()
    ]
    connected = {t.member for t in office.transcripts.latest() if t.status() == "logged_on"}
    page = [
        Member(m.name, m.role, m.is_killed, m.name in connected, _credentials(office, m.name))
        for m in found[query.offset :][: query.limit]
    ]
    return MemberList(len(found), page)


def markets(office: Office, holder: str, query: queries.Page) -> MarketList:
    """The away markets. One that has failed is not protected."""
    match, is_operator = query.match.lower(), holder == OPERATOR
    found = [market for name, market in office.ledger.markets.items() if match in name.lower()]
    real = {market.name for market in office.settings.markets if market.connect is not None}
    page = [
        Market(
            market.name,
            market.name in office.ledger.failed_markets,
            market.expiration_delay_ns / SECOND,
            ("fix" if market.name in real else market.respond) if is_operator else None,
            market.latency_ns / SECOND if is_operator and market.name not in real else None,
        )
        for market in found[query.offset :][: query.limit]
    ]
    return MarketList(len(found), page)


def _credentials(office: Office, name: str) -> list[str]:
    kept = credentials_of(office.sequencer.store.marks, name) or Credentials()
    has: dict[str, object] = {"password": kept.password_hash, "token": kept.token_hash}
    if (member := office.configured.get(name)) is not None:
        has["password"] = member.password or member.password_hash
        has["token"] = member.token or kept.token_hash
        has["certificate"] = member.certificate
    elif kept.is_configured:
        return []
    return [kind for kind, value in has.items() if value]
