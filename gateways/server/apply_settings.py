"""Applying the configuration as journaled commands, so that a change never alters past replay."""

from typing import cast

from msgspec import json

from exchange.day.calendar import day_at
from exchange.engine import Engine
from exchange.model.commands import Command, Delist
from exchange.model.events import Refused
from exchange.model.frozen_struct import as_row, replace
from exchange.model.settings import MarketSettings, MemberSettings, SymbolSettings
from exchange.model.unpacker import from_row
from exchange.redeclare import Declaration, current_declaration
from gateways.sequencer import Sequencer
from gateways.settings import Settings, SettingsError
from gateways.wire.journal_records import Mark

_STREAM = "configuration"


def apply_settings(settings: Settings, sequencer: Sequencer) -> None:
    """Submit the declarations that differ from the previous start's, and commit them.

    If any is refused, this raises `SettingsError`, and none is journaled.
    """
    mark = sequencer.store.marks.get(_STREAM)
    previous = [] if mark is None else _declarations_in(mark)
    current = settings.declarations()
    sequencer.begin()
    changes: list[Command] = []
    if mark is None or sequencer.engine.ledger.day.calendar != settings.calendar:
        changes.append(day_at(settings.calendar, sequencer.now_ns))
    unchanged = set(previous)
    changes += [each for each in current if _is_changed(each, unchanged, sequencer.engine)]
    current_names = {
        (type(declaration), getattr(declaration, "name", "")) for declaration in current
    }
    changes += [
        _removal_command(old) for old in previous if (type(old), old.name) not in current_names
    ]
    for command in changes:
        for event in sequencer.submit(command):
            if isinstance(event, Refused):
                raise SettingsError(f"the configuration cannot be put in force: {event.text}")
    sequencer.commit(
        Mark(_STREAM, json.encode(current, enc_hook=as_row).decode()) if changes else None
    )


def _is_changed(declaration: Command, previous: set[Declaration], engine: Engine) -> bool:
    """Whether a declaration must be applied, because it is not one of the previous start's.

    Older journals spell out the defaults that a symbol now leaves to its rule set. That alone does
    not undo what a command has changed in the symbol since.
    """
    if declaration in previous or not isinstance(declaration, SymbolSettings):
        return declaration not in previous
    lot, has_tolerances = declaration.lot(), declaration.has_tolerances()
    spelled_out = replace(declaration, round_lot=lot, tolerances=has_tolerances)
    return spelled_out not in previous or current_declaration(engine, declaration) == spelled_out


def _declarations_in(mark: Mark) -> list[Declaration]:
    return cast(list[Declaration], json.decode(mark.label, type=list[Command], dec_hook=from_row))


def _removal_command(declaration: Declaration) -> Command:
    """Return the command to apply when a declaration has been removed from the configuration."""
    if isinstance(declaration, SymbolSettings):
        return Delist(declaration.name)
    if isinstance(declaration, MemberSettings):
        return MemberSettings(declaration.name, "off_floor")
    return MarketSettings(declaration.name, "reject")
