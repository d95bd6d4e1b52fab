"""Builds targets from a configuration and `aemi load`'s options. Errors are `ValueError`s."""

import re
from dataclasses import dataclass, replace

from aemi.load.targets import Instrument, Sender, Target, numbered_senders, target_of
from exchange.model.prices import PRICE_MAX, parse_price
from gateways.settings import Address, Settings, load_settings
from gateways.wire.fix import versions

SESSIONS = 4
LOT = 100
_COMP_ID = re.compile(r"[!-~]{1,64}")
# NAME[:PRICE[:LOT]]
_SYMBOL_OPTION = re.compile(r"([!-9;-~]{1,64})(?::([^:]+)(?::([1-9][0-9]{0,4}))?)?")


@dataclass(frozen=True)
class TargetOptions:
    """The options that choose the venue, senders and symbols. The configuration gives the rest."""

    host: str | None
    port: int | None
    comp_id: str | None
    senders: list[str]
    sessions: int | None
    password: str
    version: str
    symbols: list[str]
    feed: str | None


def targets_of(settings: Settings, is_configured: bool, options: TargetOptions) -> list[Target]:
    """Return a target for each partition that is to be loaded.

    `is_configured` is whether a configuration file was given. Without one, a host or a port means
    another venue, which has no feed unless one is named.
    """
    if options.version not in versions.BY_NAME:
        raise ValueError(f"--fix-version must be one of {', '.join(versions.BY_NAME)}")
    for name in [*options.senders, *([] if options.comp_id is None else [options.comp_id])]:
        if not _COMP_ID.fullmatch(name):
            raise ValueError(f"{name!r} is not a CompID: 1 to 64 characters, with no space")
    if settings.fix.tls_certificate and options.port is None:
        raise ValueError("aemi load does not speak TLS; give the --port of a tunnel")
    senders = _senders(settings, options)
    targets = [target_of(each, senders) for each in settings.each_partition() if each.symbols]
    if options.symbols:
        targets = _with_symbols(targets, options.symbols)
    if len(targets) > 1 and (options.port or options.feed not in (None, "none")):
        raise ValueError("--port and --feed are for one partition; choose it with --symbol")
    is_other_venue = not is_configured and bool(options.host or options.port)
    return [
        replace(
            target,
            address=Address(
                options.host or target.address.host, options.port or target.address.port
            ),
            comp_id=options.comp_id or target.comp_id,
            version=options.version,
            feed=_feed(options.feed, None if is_other_venue else target.feed),
        )
        for target in targets
    ]


def _senders(settings: Settings, options: TargetOptions) -> list[Sender]:
    """Return the senders: those that are named, else guests, else the off-floor members."""
    passwords = settings.passwords()
    names = list(dict.fromkeys(options.senders))
    if len(names) == 1 and (options.sessions or 1) > 1:
        names = [sender.name for sender in numbered_senders(names[0], options.sessions or 1)]
    elif not names and settings.fix.guests:
        names = [sender.name for sender in numbered_senders("LOAD", options.sessions or SESSIONS)]
    elif not names:
        names = [
            member.name
            for member in settings.members
            if member.declared.role == "off_floor" and not member.drop_copy
        ][: options.sessions or SESSIONS]
    needed = options.sessions or 1
    if len(names) < needed:
        raise ValueError(
            f"there are {len(names)} off-floor members or senders for {needed} sessions"
        )
    return [
        Sender(name, options.password or passwords.get(name, ""))
        for name in names[: options.sessions]
    ]


def _with_symbols(targets: list[Target], symbol_options: list[str]) -> list[Target]:
    """Return the targets that have a symbol given by `--symbol`, with only those symbols.

    A symbol that the configuration does not list goes to the first target.
    """
    listed = {
        instrument.symbol: (number, instrument)
        for number, target in enumerate(targets)
        for instrument in target.instruments
    }
    chosen: dict[int, dict[str, Instrument]] = {}
    for option in symbol_options:
        found = _SYMBOL_OPTION.fullmatch(option)
        if found is None:
            raise ValueError(f"--symbol {option!r} should be such as XYZ, XYZ:25.00 or XYZ:25:100")
        symbol, price_text, lot_text = found.groups()
        number, known = listed.get(symbol, (0, Instrument(symbol, 0, 0)))
        price = _parse_price(option, price_text) if price_text else known.price
        lot = int(lot_text) if lot_text else known.lot or (LOT if price else 1)
        chosen.setdefault(number, {})[symbol] = Instrument(symbol, price, lot, known.tick)
    return [
        replace(targets[number], instruments=list(instruments.values()))
        for number, instruments in sorted(chosen.items())
    ]


def _parse_price(option: str, text: str) -> int:
    try:
        price = parse_price(text)
    except ValueError as error:
        raise ValueError(f"--symbol {option}: {error}") from None
    if not 0 < price <= PRICE_MAX:
        raise ValueError(f"--symbol {option}: the price must be above 0, and at most 200000")
    return price


def _feed(given: str | None, configured: Address | None) -> Address | None:
    """Return the depth channel's address: the one that `--feed` gives, else the configured one."""
    if given is None:
        return configured
    return None if given == "none" else load_settings(None, {"feed": {"depth": given}}).feed.depth
