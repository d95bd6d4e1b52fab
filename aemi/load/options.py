"""From a configuration and the command line's options to targets. Errors are `ValueError`s."""

import re
from dataclasses import dataclass, replace

from aemi.load.targets import Instrument, Sender, Target, numbered, target_of
from exchange.model.prices import PRICE_MAX, parse_price
from gateways.settings import Address, Settings, load_settings
from gateways.wire.fix.dictionary import BEGIN_STRINGS

SESSIONS = 4
LOT = 100
_NAME = re.compile(r"[!-~]{1,64}")


@dataclass(frozen=True)
class Aim:
    """What is not given comes from the configuration."""

    host: str | None
    port: int | None
    comp_id: str | None
    senders: list[str]
    sessions: int | None
    password: str
    version: str
    symbols: list[str]
    feed: str | None


def targets_of(settings: Settings, is_configured: bool, aim: Aim) -> list[Target]:
    """Without a file, an address of its own is another venue, with no feed unless one is named."""
    if aim.version not in BEGIN_STRINGS:
        raise ValueError(f"--fix-version must be one of {', '.join(BEGIN_STRINGS)}")
    for name in [*aim.senders, *([] if aim.comp_id is None else [aim.comp_id])]:
        if not _NAME.fullmatch(name):
            raise ValueError(f"{name!r} is not a CompID: 1 to 64 characters, with no space")
    if settings.fix.tls_certificate and aim.port is None:
        raise ValueError("aemi load does not speak TLS; give the --port of a tunnel")
    senders = _senders(settings, aim)
    targets = [target_of(each, senders) for each in settings.each_partition() if each.symbols]
    if aim.symbols:
        targets = _with_symbols(targets, aim.symbols)
    if len(targets) > 1 and (aim.port or aim.feed not in (None, "none")):
        raise ValueError("--port and --feed are for one partition; choose it with --symbol")
    is_elsewhere = not is_configured and bool(aim.host or aim.port)
    return [
        replace(
            target,
            address=Address(aim.host or target.address.host, aim.port or target.address.port),
            comp_id=aim.comp_id or target.comp_id,
            version=aim.version,
            feed=_feed(aim.feed, None if is_elsewhere else target.feed),
        )
        for target in targets
    ]


def _senders(settings: Settings, aim: Aim) -> list[Sender]:
    passwords = settings.passwords()
    names = list(dict.fromkeys(aim.senders))
    if len(names) == 1 and (aim.sessions or 1) > 1:
        names = [sender.name for sender in numbered(names[0], aim.sessions or 1)]
    elif not names and settings.fix.guests:
        names = [sender.name for sender in numbered("LOAD", aim.sessions or SESSIONS)]
    elif not names:
        names = [
            member.name
            for member in settings.members
            if member.declared.role == "off_floor" and not member.drop_copy
        ][: aim.sessions or SESSIONS]
    if len(names) < (aim.sessions or 1):
        raise ValueError(
            f"there are {len(names)} off-floor members or senders for {aim.sessions or 1} sessions"
        )
    return [Sender(name, aim.password or passwords.get(name, "")) for name in names[: aim.sessions]]


def _with_symbols(targets: list[Target], spellings: list[str]) -> list[Target]:
    """A symbol that the configuration does not list goes to the first target."""
    listed = {
        instrument.symbol: (number, instrument)
        for number, target in enumerate(targets)
        for instrument in target.instruments
    }
    chosen: dict[int, dict[str, Instrument]] = {}
    for spelling in spellings:
        found = re.fullmatch(r"([!-9;-~]{1,64})(?::([^:]+)(?::([1-9][0-9]{0,4}))?)?", spelling)
        if found is None:
            raise ValueError(
                f"--symbol {spelling!r} should be such as XYZ, XYZ:25.00 or XYZ:25:100"
            )
        number, known = listed.get(found[1], (0, Instrument(found[1], 0, 0)))
        price = _price(spelling, found[2]) if found[2] else known.price
        lot = int(found[3]) if found[3] else known.lot or (LOT if price else 1)
        chosen.setdefault(number, {})[found[1]] = Instrument(found[1], price, lot)
    return [
        replace(targets[number], instruments=list(instruments.values()))
        for number, instruments in sorted(chosen.items())
    ]


def _price(spelling: str, text: str) -> int:
    try:
        price = parse_price(text)
    except ValueError as error:
        raise ValueError(f"--symbol {spelling}: {error}") from None
    if not 0 < price <= PRICE_MAX:
        raise ValueError(f"--symbol {spelling}: the price must be above 0, and at most 200000")
    return price


def _feed(given: str | None, configured: Address | None) -> Address | None:
    if given is None:
        return configured
    return None if given == "none" else load_settings(None, {"feed": {"depth": given}}).feed.depth
