"""`aemi audit`: checks a journal against the rules, and prints the violations."""

import json
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated

import typer

from aemi.cli.common import EXIT_REFUSED, AsJson, Config, Partition, printable
from aemi.cli.journal_input import DataDir, JournalInput, open_journals
from exchange.audit.auditor import Audit
from exchange.audit.violations import CHECKS, AuditCheck, Scope, Violation
from exchange.model import events
from exchange.reports.story import format_time

if TYPE_CHECKING:
    from gateways.wire.journal_records import Record

_COUNTED = {
    "orders": events.Accepted,
    "fills": events.Filled,
    "trades": events.Printed,
    "revisions": events.Corrected,
    "isos": events.IsoSent,
    "faults": events.Faulted,
}


@dataclass
class _Findings:
    """One journal's audit: the violations to list, and counts of all violations and events."""

    listed: list[Violation] = field(default_factory=list)
    by_kind: Counter[str] = field(default_factory=Counter)
    event_types: Counter[type] = field(default_factory=Counter)
    commands: int = 0
    first_ns: int = 0
    last_ns: int = 0
    # As in `Audit`: the latest revision of the rules, and how long each symbol had an earlier one.
    revision: int = 0
    earlier_until_ns: dict[str, int] = field(default_factory=dict)
    scopes: set[Scope] = field(default_factory=set)

    def add(self, record: "Record") -> None:
        """Count a record's commands and events."""
        if record.entries:
            self.commands += len(record.entries)
            first_ns, _, _ = record.entries[0]
            self.first_ns = self.first_ns or first_ns
            self.last_ns, _, _ = record.entries[-1]
            self.event_types.update(
                [type(e) for _, _, entry_events in record.entries for e in entry_events]
            )

    def was_checked(self, check: AuditCheck) -> bool:
        """Whether any part of the history was of a revision that has this check."""
        return check.revision <= self.revision or not self.earlier_until_ns

    def checked(self) -> dict[str, int]:
        """Return the counts of what was checked, by their JSON keys."""
        counts = {name: self.event_types[kind] for name, kind in _COUNTED.items()}
        return {"commands": self.commands, "events": self.event_types.total(), **counts}


def audit(
    data_dir: DataDir = None,
    config: Config = None,
    partition: Partition = None,
    as_json: AsJson = False,
    limit: Annotated[int, typer.Option(min=0, help="List at most this many violations.")] = 100,
) -> None:
    """Check a journal against the rules. Exit 1 with the violations, 2 if it cannot be read."""
    with open_journals(data_dir, config, partition) as journals:
        audited = {journal: _audit_journal(journal, limit) for journal in journals}
    for journal, findings in audited.items():
        (_write_json if as_json else _write_text)(journal, findings)
    raise typer.Exit(EXIT_REFUSED if any(findings.by_kind for findings in audited.values()) else 0)


def _audit_journal(journal: JournalInput, limit: int) -> _Findings:
    """Check each record's events and tape messages, keeping the first `limit` violations."""
    from gateways.marketdata.tape_check import check_tape

    auditor = Audit(is_partial=journal.is_partial)
    see = auditor.check
    findings = _Findings()
    for record in journal.records():
        findings.add(record)
        found = [
            violation for _, _, entry_events in record.entries for violation in see(entry_events)
        ]
        for violation in found + check_tape(record):
            findings.by_kind[violation.kind] += 1
            if len(findings.listed) < limit:
                findings.listed.append(violation)
    findings.revision, findings.earlier_until_ns = auditor.revision, auditor.earlier_until_ns
    findings.scopes = auditor.scopes()
    return findings


def _write_json(journal: JournalInput, findings: _Findings) -> None:
    violations = [
        {
            "kind": found.kind,
            "symbol": found.symbol,
            "time": format_time(found.time_ns),
            "time_ns": found.time_ns,
            "ids": found.ids,
            "rule": found.rule,
            "text": found.text,
        }
        for found in findings.listed
    ]
    result = {
        "source": journal.source,
        "clean": not findings.by_kind,
        "partial": journal.is_partial,
        "torn_tail": journal.torn_tail() or None,
        "earlier_rules_until": {
            symbol: format_time(time_ns) for symbol, time_ns in findings.earlier_until_ns.items()
        },
        "checked": findings.checked(),
        "total": findings.by_kind.total(),
        "by_kind": {kind: findings.by_kind[kind] for kind in CHECKS},
        "violations": violations,
    }
    typer.echo(json.dumps(result))


def _write_text(journal: JournalInput, findings: _Findings) -> None:
    for found in findings.listed:
        ids = "".join(f" {name}={number}" for name, number in found.ids.items())
        where = f"{format_time(found.time_ns)}  {found.symbol}  {found.kind}{ids}"
        typer.echo(printable(f"{where}: {found.sentence()}"))
    total = findings.by_kind.total()
    if total > len(findings.listed):
        typer.echo(f"... and {total - len(findings.listed):,} more; --limit lists them")
    for line in _summary_lines(journal, findings):
        typer.echo(printable(line))
    for kind, check in CHECKS.items():
        if check.scope not in findings.scopes and not findings.by_kind[kind]:
            continue
        if not findings.was_checked(check):
            typer.echo(f"     -  {check.invariant} (not checked)")
            continue
        count = findings.by_kind[kind]
        verdict = typer.style(f"{count:>6,}", fg="red") if count else typer.style("    ok", "green")
        typer.echo(f"{verdict}  {check.invariant}")
    typer.secho(_plural(total, "violation") if total else "Clean", bold=True)


def _summary_lines(journal: JournalInput, findings: _Findings) -> list[str]:
    checked = findings.checked()
    counts = [_plural(checked[f"{name}s"], name) for name in ("command", "event", "order", "trade")]
    lines = [f"Checked {journal.source}: {', '.join(counts)}, {_plural(checked['isos'], 'ISO')}"]
    if findings.commands:
        first, last = format_time(findings.first_ns)[:19], format_time(findings.last_ns)[:19]
        lines.append(f"From {first} to {last}, New York time")
    if journal.is_partial:
        lines.append(
            "The history is partial: retention has removed its beginning. Orders from before then "
            "are checked only as far as their later events go"
        )
    if earlier := findings.earlier_until_ns:
        lines.append(
            f"Up to {format_time(max(earlier.values()))[:19]}, the events of "
            f"{_plural(len(earlier), 'symbol')} are from an earlier release, and got only that "
            "release's checks"
        )
    if journal.torn_tail():
        lines.append(f"A torn tail, which nobody was told of, is left out: {journal.torn_tail()}")
    if checked["faults"]:
        lines.append(f"The journal records {_plural(checked['faults'], 'fault')} in AEMI's code")
    return lines


def _plural(count: int, noun: str) -> str:
    """Return a count and its noun, such as "1 order" or "2,000 orders"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
