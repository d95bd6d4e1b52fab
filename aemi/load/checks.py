"""Whether the venue answered as it should, and whether the figures can be trusted."""

from aemi.load import blotter
from aemi.load.results import Result
from aemi.load.target_sessions import Desk

CPU_SHARE_MAX = 0.8


def check(result: Result, desks: list[Desk], alone: bool) -> None:
    """Completes the result's counts, failures and warnings."""
    for desk in desks:
        result.orders += desk.blotter.orders
        result.refused += desk.blotter.refused
        result.fills += desk.blotter.fills
        result.shares_bought += desk.blotter.bought
        result.shares_sold += desk.blotter.sold
        place = f"{desk.target.address}: " if len(desks) > 1 else ""
        result.failures += [place + text for text in _failures(desk, alone)]
        result.warnings += [place + text for text in _warnings(desk)]
    if result.unanswered:
        result.failures.append(f"{result.unanswered:,} requests were never answered")
    if result.left_open:
        result.failures.append(f"{result.left_open:,} orders could not be cancelled")
    if result.unsent > result.messages / 100:
        result.warnings.append(
            f"The rate was not kept up: {result.unsent:,} requests fell due but were never sent, "
            "and are not in the percentiles"
        )
    if result.cpu_share > CPU_SHARE_MAX:
        is_interpreted = blotter.__file__.endswith(".py")
        result.warnings.append(
            f"The harness was busy {result.cpu_share:.0%} of the time, so it may be the limit, "
            "and not the venue" + "; a compiled build is many times faster" * is_interpreted
        )


def _failures(desk: Desk, alone: bool) -> list[str]:
    book = desk.blotter
    failures = []
    if reject := next((line.first_reject for line in desk.lines if line.first_reject), ""):
        failures.append(f"The venue rejected a message: {reject}")
    if book.refused and book.refused >= book.orders:
        failures.append(f"Every order was refused: {book.first_refusal}")
    if book.wrong:
        failures.append(f"{book.wrong:,} reports do not balance; first, {book.first_wrong}")
    if alone and book.bought != book.sold:
        failures.append(f"Fills do not balance: {book.bought:,} shares bought, {book.sold:,} sold")
    elif alone and book.net_value:
        failures.append("Fills do not balance: buyers and sellers were told different prices")
    return failures


def _warnings(desk: Desk) -> list[str]:
    book = desk.blotter
    warnings = [desk.feed_trouble] if desk.feed_trouble else []
    if 0 < book.refused < book.orders:
        warnings.append(f"{book.refused:,} orders were refused; first: {book.first_refusal}")
    seen, awaited = sum(n for _, n in desk.sightings.samples.counted()), desk.sightings.awaited
    if desk.has_feed and seen < awaited / 2:
        warnings.append(
            f"The feed at {desk.target.feed} showed {seen:,} of the {awaited:,} orders looked for"
        )
    return warnings
