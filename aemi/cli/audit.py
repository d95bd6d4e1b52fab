"""`aemi audit`."""

import json
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated

import typer

from aemi.cli.common import REFUSED, AsJson, Config, Partition, printable
from aemi.cli.journal_input import DataDir, Reading, reading
from exchange.audit.auditor import Audit
from exchange.audit.violations import CHECKS, Violation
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
    listed: list[Violation] = field(default_factory=list)
    kinds: Counter[str] = field(default_factory=Counter)
    heard: Counter[type] = field(default_factory=Counter)
    commands: int = 0
    first_ns: int = 0
    last_ns: int = 0

    def count(self, record: "Record") -> None:
        if record.entries:
            self.commands += len(record.entries)
            self.first_ns = self.first_ns or record.entries[0][0]
            self.last_ns = record.entries[-1][0]
            self.heard.update([type(e) for _, _, caused in record.entries for e in caused])

    def checked(self) -> dict[str, int]:
        counts = {name: self.heard[kind] for name, kind in _COUNTED.items()}
        return {"commands": self.commands, "events": self.heard.total(), **counts}


def audit(
    data_dir: DataDir = None,
    config: Config = None,
    partition: Partition = None,
    as_json: AsJson = False,
    limit: Annotated[int, typer.Option(min=0, help="List at most so many violations.")] = 100,
) -> None:
    """Check a journal against the rules. Exit 1 with the violations, 2 if it cannot be read."""
    with reading(data_dir, config, partition) as journals:
        examined = {journal: _examine(journal, limit) for journal in journals}
    for journal, findings in examined.items():
        (_write_json if as_json else _tell)(journal, findings)
    raise typer.Exit(REFUSED if any(findings.kinds for findings in examined.values()) else 0)


def _examine(journal: Reading, limit: int) -> _Findings:
    from gateways.marketdata.tape_check import reconcile

    see = Audit(is_partial=journal.is_partial).see
    findings = _Findings()
    for record in journal.records():
        findings.count(record)
        found = [violation for _, _, caused in record.entries for violation in see(caused)]
        for violation in found + reconcile(record):
            findings.kinds[violation.kind] += 1
            if len(findings.listed) < limit:
                findings.listed.append(violation)
    return findings


def _write_json(journal: Reading, findings: _Findings) -> None:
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
        "clean": not findings.kinds,
        "partial": journal.is_partial,
        "torn_tail": journal.torn() or None,
        "checked": findings.checked(),
        "total": findings.kinds.total(),
        "by_kind": {kind: findings.kinds[kind] for kind in CHECKS},
        "violations": violations,
    }
    typer.echo(json.dumps(result))


def _tell(journal: Reading, findings: _Findings) -> None:
    for found in findings.listed:
        ids = "".join(f" {name}={number}" for name, number in found.ids.items())
        where = f"{format_time(found.time_ns)}  {found.symbol}  {found.kind}{ids}"
        typer.echo(printable(f"{where}: {found.sentence()}"))
    total = findings.kinds.total()
    if total > len(findings.listed):
        typer.echo(f"... and {total - len(findings.listed):,} more; --limit lists them")
    for line in _summary(journal, findings):
        typer.echo(printable(line))
    for kind, (words, _) in CHECKS.items():
        count = findings.kinds[kind]
        verdict = typer.style(f"{count:>6,}", fg="red") if count else typer.style("    ok", "green")
        typer.echo(f"{verdict}  {words}")
    typer.secho(_some(total, "violation") if total else "Clean", bold=True)


def _summary(journal: Reading, findings: _Findings) -> list[str]:
    checked = findings.checked()
    counts = [_some(checked[f"{name}s"], name) for name in ("command", "event", "order", "trade")]
    lines = [f"Checked {journal.source}: {', '.join(counts)}, {_some(checked['isos'], 'ISO')}"]
    if findings.commands:
        times = format_time(findings.first_ns)[:19], format_time(findings.last_ns)[:19]
        lines.append(f"From {times[0]} to {times[1]}, New York time")
    if journal.is_partial:
        lines.append(
            "The history is partial: retention has removed its beginning. Orders from before then "
            "are checked only as far as their later events go"
        )
    if journal.torn():
        lines.append(f"A torn tail, which nobody was told of, is left out: {journal.torn()}")
    if checked["faults"]:
        lines.append(f"The journal records {_some(checked['faults'], 'fault')} in AEMI's code")
    return lines


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
