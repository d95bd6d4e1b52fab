"""Real journal folders made from scenarios, and the verbs that read them, run in this process."""

from contextlib import closing

from typer.testing import CliRunner

import stored
from aemi.cli.main import app
from audited import scenario_entries
from exchange.engine import Engine
from gateways.journal.files import Journal
from gateways.marketdata.tape import TapeEncoder
from gateways.wire.journal_records import Mark, Record
from gateways.wire.mold import Channel


def records_of(entries):
    """One for each command, with its tape."""
    channel = Channel("T1", 1)
    tape, records = TapeEncoder(Engine(), channel), []
    for entry in entries:
        first = channel.next
        _, _, events = entry
        tape.on_events(events)
        records.append(
            Record([entry], [Mark("tape", "T1", 0, first, channel.next, 0, channel.take())])
        )
    return records


def write_journal(folder, *segments):
    with closing(Journal(folder)) as journal:
        journal.open_for_writing()
        for place, records in enumerate(segments):
            if place:
                journal.begin_segment()
            for record in records:
                stored.append(journal, record)
    return folder


def journal_of(folder, scenario):
    return write_journal(folder, records_of(scenario_entries(scenario)))


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def complaint(result, status=2):
    assert result.exit_code == status, result.output
    [line] = result.stderr.splitlines()
    return line
