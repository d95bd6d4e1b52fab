"""Checks that a venue answered correctly, and that a run's figures can be trusted."""

from aemi.load import blotter as blotter_module
from aemi.load.results import Result
from aemi.load.target_sessions import TargetClient

CPU_SHARE_MAX = 0.8


def check_result(result: Result, clients: list[TargetClient], alone: bool) -> None:
    """Add the clients' counts to `result`, with any failures and warnings.

    `alone` says that nobody else was trading, so the shares bought and sold must balance.
    """
    for client in clients:
        result.orders += client.blotter.orders
        result.refused += client.blotter.refused
        result.fills += client.blotter.fills
        result.shares_bought += client.blotter.bought
        result.shares_sold += client.blotter.sold
        prefix = f"{client.target.address}: " if len(clients) > 1 else ""
        result.failures += [prefix + text for text in _failures(client, alone)]
        result.warnings += [prefix + text for text in _warnings(client)]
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
        is_interpreted = blotter_module.__file__.endswith(".py")
        result.warnings.append(
            f"The harness was busy {result.cpu_share:.0%} of the time, so it may be the limit, "
            "and not the venue" + "; a compiled build is many times faster" * is_interpreted
        )


def _failures(client: TargetClient, alone: bool) -> list[str]:
    blotter = client.blotter
    failures = []
    if reject := next((each.first_reject for each in client.connections if each.first_reject), ""):
        failures.append(f"The venue rejected a message: {reject}")
    if blotter.refused and blotter.refused >= blotter.orders:
        failures.append(f"Every order was refused: {blotter.first_refusal}")
    if blotter.bad_reports:
        failures.append(
            f"{blotter.bad_reports:,} reports do not balance; first, {blotter.first_bad_report}"
        )
    if alone and blotter.bought != blotter.sold:
        failures.append(
            f"Fills do not balance: {blotter.bought:,} shares bought, {blotter.sold:,} sold"
        )
    elif alone and blotter.net_value:
        failures.append("Fills do not balance: buyers and sellers were told different prices")
    return failures


def _warnings(client: TargetClient) -> list[str]:
    blotter = client.blotter
    warnings = [client.feed_error] if client.feed_error else []
    if 0 < blotter.refused < blotter.orders:
        warnings.append(f"{blotter.refused:,} orders were refused; first: {blotter.first_refusal}")
    seen = sum(count for _, count in client.feed_timer.samples.buckets())
    awaited = client.feed_timer.awaited
    if client.has_feed and seen < awaited / 2:
        warnings.append(
            f"The feed at {client.target.feed} showed {seen:,} of the {awaited:,} orders looked for"
        )
    return warnings
