"""Prometheus metrics, read at each scrape from counters that the exchange keeps anyway."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from exchange.model.settings import OWN_ACCOUNTS
from exchange.model.times import SECOND
from exchange.state.states import TRANSITIONS
from gateways.control.stream import Streams
from gateways.wire.journal_records import Mark


def build_registry(streams: Streams) -> CollectorRegistry:
    """Return a registry with the process's metrics and the exchange's."""
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_ExchangeCollector(streams))
    return registry


class _ExchangeCollector(Collector):
    """Collects the exchange's metrics.

    No label names a symbol or a member, so the number of series is the same for 5,000 as for one.
    """

    def __init__(self, streams: Streams) -> None:
        self._streams = streams
        self._context = streams.context

    def collect(self) -> Iterator[Metric]:
        yield from self._counters()
        yield from self._gauges()

    def _counters(self) -> Iterator[Metric]:
        context = self._context
        ledger, store = context.ledger, context.sequencer.store
        for name, description, value in (
            ("orders", "Orders accepted, with the levels of quotes", ledger.order_count),
            ("trades", "Trades printed", ledger.trade_count),
            ("matches", "Matches made", ledger.match_count),
            ("isos", "Intermarket sweep orders sent", ledger.iso_count),
            ("journal_records", "Batches journaled", store.count),
            ("fix_connections", "Connections to the FIX port", context.transcripts.opened),
            ("fix_logons_refused", "Logons refused", context.transcripts.refusals),
        ):
            yield CounterMetricFamily(f"aemi_{name}", description, value)
        feed = CounterMetricFamily("aemi_feed_messages", "Sent in this session", labels=["channel"])
        for channel in ("tape", "depth"):
            feed.add_metric([channel], store.marks.get(channel, Mark("", "")).next_out - 1)
        yield feed
        reasons: Counter[str] = Counter()
        for post in context.engine.posts.values():
            if post.disablements:
                reasons.update(post.disablements)
        stops = CounterMetricFamily("aemi_disablements", "Stops of auto-ex", labels=["reason"])
        for reason, count in sorted(reasons.items()):
            stops.add_metric([reason], count)
        yield stops
        faults = CounterMetricFamily("aemi_outlet_faults", "Errors contained", labels=["outlet"])
        for outlet, count in sorted(context.sequencer.outlet_faults.items()):
            faults.add_metric([outlet], count)
        yield faults

    def _gauges(self) -> Iterator[Metric]:
        context = self._context
        ledger, posts = context.ledger, context.engine.posts.values()
        held_ns = context.sequencer.held_for_ns()
        sessions = sum(each.status() == "logged_on" for each in context.transcripts.latest())
        for name, description, value in (
            ("members", "Members, with guests", len(ledger.members) - len(OWN_ACCOUNTS)),
            ("fix_sessions", "FIX sessions that are logged on", sessions),
            ("isos_unanswered", "ISOs not yet answered", sum(len(post.isos) for post in posts)),
            ("markets_failed", "Away markets declared failed", len(ledger.failed_markets)),
            ("streams", "WebSocket streams that are open", self._streams.count),
            ("output_held_seconds", "The longest wait for a flush", held_ns / SECOND),
            ("clock_seconds", "The exchange's time", context.now_ns() / SECOND),
        ):
            yield GaugeMetricFamily(f"aemi_{name}", description, value)
        counts = Counter(post.state.name for post in posts if post.listed)
        states = GaugeMetricFamily("aemi_symbols", "Listed symbols", labels=["state"])
        for state in TRANSITIONS:
            states.add_metric([state.name], counts[state.name])
        yield states
