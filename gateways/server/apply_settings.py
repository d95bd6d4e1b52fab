"""Putting a configuration in force. It is journaled, so a change never rewrites the past."""

from msgspec import json

from exchange.day.calendar import day_at
from exchange.model.commands import Command, Delist
from exchange.model.events import Refused
from exchange.model.settings import MarketSettings, MemberSettings, SymbolSettings
from exchange.redeclare import Declaration
from gateways.sequencer import Sequencer
from gateways.settings import Settings, SettingsError
from gateways.wire.journal_records import Mark

_STREAM = "configuration"


def put_in_force(settings: Settings, sequencer: Sequencer) -> None:
    """Only what differs from the last start's is applied. If any is refused, none is journaled."""
    mark = sequencer.store.marks.get(_STREAM)
    before = [] if mark is None else json.decode(mark.label, type=list[Declaration])
    now = settings.declarations()
    sequencer.begin()
    changes: list[Command] = []
    if mark is None or sequencer.venue.ledger.day.calendar != settings.calendar:
        changes.append(day_at(settings.calendar, sequencer.now_ns))
    unchanged = set(before)
    changes += [declaration for declaration in now if declaration not in unchanged]
    named = {(type(declaration), getattr(declaration, "name", "")) for declaration in now}
    changes += [_undo(old) for old in before if (type(old), old.name) not in named]
    for command in changes:
        for event in sequencer.submit(command):
            if isinstance(event, Refused):
                raise SettingsError(f"the configuration cannot be put in force: {event.text}")
    sequencer.commit(Mark(_STREAM, json.encode(now).decode()) if changes else None)


def _undo(declaration: Declaration) -> Command:
    if isinstance(declaration, SymbolSettings):
        return Delist(declaration.name)
    if isinstance(declaration, MemberSettings):
        return MemberSettings(declaration.name, "off_floor")
    return MarketSettings(declaration.name, "reject")
