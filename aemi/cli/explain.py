"""`aemi explain`: prints what happened to an order or a trade, and under which rules."""

import json
import re
from pathlib import Path
from typing import Annotated

import typer

from aemi.cli.common import (
    EXIT_REFUSED,
    AsJson,
    Config,
    Partition,
    decode_argument,
    fail,
    print_error,
    printable,
)
from aemi.cli.journal_input import DATA_DIR_HELP, JournalInput, open_journals
from exchange.reports.order_story import explain_orders, find_orders
from exchange.reports.story import Story
from exchange.reports.trade_story import explain_trade

STORIES_MAX = 10
_WORDS = typer.Argument(
    metavar="[DATA_DIR] [NAME_OR_TRADE_ID]",
    help=f"{DATA_DIR_HELP} Then an order's name or a trade's id.",
    show_default=False,
)
_ESCAPE = re.compile(r"\\(?:x[0-9a-f]{2}|[nrt])")
_USAGE = "name one order or trade: NAME_OR_TRADE_ID, --order NAME, --order-id N or --trade N"


def explain(
    words: Annotated[list[str] | None, _WORDS] = None,
    order: Annotated[str, typer.Option(metavar="NAME", help="An order's name (ClOrdID).")] = "",
    by: Annotated[str, typer.Option(metavar="MEMBER", help="Whose order of that name.")] = "",
    order_id: Annotated[int | None, typer.Option(min=1, help="An order's id (OrderID).")] = None,
    trade: Annotated[int | None, typer.Option(min=1, help="A trade's id, as on the tape.")] = None,
    config: Config = None,
    partition: Partition = None,
    as_json: AsJson = False,
) -> None:
    """Explain what happened to an order or a trade, with the rules. Exit 1 if there is none."""
    words = list(words or [])
    subjects = sum(map(bool, (order, order_id, trade)))
    if not subjects and words and not (len(words) == 1 and Path(words[0]).is_dir()):
        # Many members number their orders, so digits may mean either.
        order, subjects = words.pop(), 1
        is_number = order.isascii() and order.isdigit() and len(order) < 19
        trade = int(order) if is_number and not by else None
    if subjects != 1 or len(words) > 1:
        fail(_USAGE)
    if by and not order:
        fail("--by goes with an order's name")
    stories: list[Story] = []
    with open_journals(Path(words[0]) if words else None, config, partition) as journals:
        for journal in journals:
            for name in _candidate_names(decode_argument(order)) if order else ():
                stories += _stories_by_name(journal, name, by)
            if order_id:
                stories += explain_orders(journal.events(), [order_id])
            if trade and (story := explain_trade(journal.events(), trade)):
                stories.append(story)
            journal.warn_if_partial()
    if not stories:
        sought = {f"order named {order}{f' by {by}' if by else ''}": order}
        missing = sought | {f"order with id {order_id}": order_id, f"trade {trade}": trade}
        what = ", and no ".join(text for text, is_sought in missing.items() if is_sought)
        source = " or ".join(journal.source for journal in journals)
        fail(f"{source} has no {what}; `aemi export` lists orders and trades", EXIT_REFUSED)
    for index, story in enumerate(stories):
        if as_json:
            parts = [part._asdict() for part in story.parts]
            typer.echo(json.dumps({"title": story.title, "parts": parts}))
        else:
            _write_text(story, is_first=not index)


def _candidate_names(name: str) -> list[str]:
    """Return the ClOrdIDs that an argument may mean: itself, and any that is printed like it.

    A ClOrdID's control characters are printed as escapes, which a user may copy.
    """
    unescaped = _ESCAPE.sub(lambda escape: escape[0].encode().decode("unicode_escape"), name)
    return [name, unescaped] if unescaped != name and printable(unescaped) == name else [name]


def _stories_by_name(journal: JournalInput, name: str, member: str) -> list[Story]:
    """Return the stories of the latest orders with this ClOrdID, and of refusals of it."""
    found = find_orders(journal.entries(), name, member, STORIES_MAX)
    if found.total > STORIES_MAX:
        print_error(
            f"{found.total:,} orders have had that name, and these are the latest {STORIES_MAX}; "
            "choose with --by or --order-id"
        )
    stories = explain_orders(journal.events(), found.order_ids) if found.order_ids else []
    return stories + found.refusals


def _write_text(story: Story, is_first: bool) -> None:
    typer.secho(("" if is_first else "\n") + printable(story.title), bold=True)
    for part in story.parts:
        typer.echo(f"  {part.heading}")
        for line in part.lines:
            typer.echo(f"    {printable(line)}")
