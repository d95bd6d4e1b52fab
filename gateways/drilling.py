"""Carrying out the operator's drills."""

from datetime import datetime

from exchange.model.events import Event
from exchange.model.refusal import Refusal, some_of
from exchange.model.times import NEW_YORK, SECOND, in_new_york, new_york_ns
from gateways.fix.link import Acceptor, Link
from gateways.marketdata.publisher import Publisher
from gateways.sequencer import Sequencer
from gateways.wire import drills

LEAP_MAX_NS = 366 * 86_400 * SECOND


class Drilling:
    def __init__(self, sequencer: Sequencer, acceptor: Acceptor, feed: list[Publisher]) -> None:
        self._sequencer = sequencer
        self._acceptor = acceptor
        self._feed = feed

    def perform(self, drill: drills.Drill) -> list[Event]:
        """Within a batch. Returns what a move of the clock has caused, or raises `Refusal`."""
        match drill:
            case drills.DropSession():
                self._link_of(drill.name).drop()
            case drills.SkipNumbers():
                self._link_of(drill.name).skip_numbers(drill.count)
            case drills.DelayReports():
                self._link_of(drill.name).delay_ns = drill.delay_ns
            case drills.DropPackets():
                for publisher in self._feed:
                    if drill.channel in (publisher.stream, "both"):
                        publisher.packets_to_drop = drill.count
            case drills.Wait():
                return self._leap(drill.name)
            case drills.At() | drills.Date():
                return self._leap(self._time_named(drill.name) - self._sequencer.now_ns)
        return []

    def _link_of(self, member: str) -> Link:
        links = {link.member_name(): link for link in self._acceptor.links}
        if member not in links:
            logged_on = some_of(sorted(filter(None, links)))
            raise Refusal("invalid", f"{member} is not logged on; these are: {logged_on}")
        return links[member]

    def _time_named(self, text: str) -> int:
        today = in_new_york(self._sequencer.now_ns).date()
        is_clock = ":" in text[:3]
        clock = text.zfill(len(text) + (text[1:2] == ":"))
        try:
            moment = datetime.fromisoformat(f"{today}T{clock}" if is_clock else text)
            moment = moment.astimezone(NEW_YORK) if moment.tzinfo else moment
            return new_york_ns(moment.date(), moment.time())
        except (ValueError, OverflowError):
            raise Refusal("invalid", f"Write {text} as 15:40:00, or as 2026-03-20") from None

    def _leap(self, span_ns: int) -> list[Event]:
        sequencer = self._sequencer
        if not 0 <= span_ns <= LEAP_MAX_NS:
            now = in_new_york(sequencer.now_ns).isoformat(" ", "seconds")
            raise Refusal("wrong_time", f"It is {now}, and the clock moves on by a year at most")
        before = len(sequencer.entries)
        sequencer.clock.leap(span_ns)
        sequencer.begin()
        return [event for _, _, caused in sequencer.entries[before:] for event in caused]
