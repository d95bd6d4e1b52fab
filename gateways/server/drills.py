"""Carrying out the operator's drills."""

from exchange.model.command_syntax import SpellingError
from exchange.model.commands import Restate
from exchange.model.events import Event
from exchange.model.refusal import Refusal, some_of
from exchange.model.time_parsing import read_moment
from exchange.model.times import SECOND, in_new_york
from exchange.redeclare import amended, in_force
from gateways.control import drill_commands
from gateways.fix.acceptor import Acceptor
from gateways.fix.member_connection import Link
from gateways.marketdata.publisher import Publisher
from gateways.sequencer import Sequencer
from gateways.system.clock import LAST_NS

LEAP_MAX_NS = 366 * 86_400 * SECOND
LEAP_EVENTS_MAX = 200_000


class Drilling:
    def __init__(self, sequencer: Sequencer, acceptor: Acceptor, feed: list[Publisher]) -> None:
        self._sequencer = sequencer
        self._acceptor = acceptor
        self._feed = feed

    def perform(self, drill: drill_commands.Drill) -> list[Event]:
        """Within a batch. Returns the events that it has caused, or raises `Refusal`."""
        try:
            return self._perform(drill)
        except SpellingError as error:
            raise Refusal("invalid", str(error)) from None

    def _perform(self, drill: drill_commands.Drill) -> list[Event]:
        sequencer = self._sequencer
        match drill:
            case drill_commands.Declare():
                old = in_force(sequencer.venue, drill.declaration)
                return sequencer.submit(amended(old, drill.declaration, drill.keys))
            case drill_commands.DropSession():
                self._link_of(drill.name).drop()
            case drill_commands.SkipNumbers():
                self._link_of(drill.name).skip_numbers(drill.count)
            case drill_commands.DelayReports():
                self._link_of(drill.name).delay_ns = drill.delay_ns
            case drill_commands.DropPackets():
                for publisher in self._feed:
                    if drill.channel in (publisher.stream, "both"):
                        publisher.packets_to_drop = drill.count
            case drill_commands.Wait():
                return self._leap(drill.name)
            case drill_commands.At() | drill_commands.Date():
                return self._leap(self._span_to(drill.name))
        return []

    def _link_of(self, member: str) -> Link:
        links = {link.member_name(): link for link in self._acceptor.links}
        if member not in links:
            logged_on = some_of(sorted(filter(None, links)))
            raise Refusal("invalid", f"{member} is not logged on; these are: {logged_on}")
        return links[member]

    def _span_to(self, moment: str) -> int:
        """The time until a moment, from the clock's time, which the exchange's may lag behind."""
        sequencer = self._sequencer
        now_ns = sequencer.clock.exchange_ns(sequencer.steady_ns)
        return read_moment(moment, now_ns) - now_ns

    def _leap(self, span_ns: int) -> list[Event]:
        """Move the clock on, and return what falls due, up to about `LEAP_EVENTS_MAX` events.

        Beyond that the sequencer is left behind its clock, and catches up in later batches.
        """
        sequencer = self._sequencer
        if not 0 <= span_ns <= LEAP_MAX_NS or sequencer.clock.now_ns() + span_ns > LAST_NS:
            now = in_new_york(sequencer.now_ns).isoformat(" ", "seconds")
            raise Refusal(
                "wrong_time",
                f"It is {now}; the clock moves only forward, a year at most, and not past "
                f"{in_new_york(LAST_NS).year}",
            )
        sequencer.clock.leap(span_ns)
        events: list[Event] = []
        while len(events) < LEAP_EVENTS_MAX:
            sequencer.commit()
            sequencer.catch_up()
            events += [event for _, _, caused in sequencer.entries for event in caused]
            if not sequencer.is_behind:
                break
        # The journal learns the time only from an entry, and a restart goes on from there.
        sequencer.venue.advance(sequencer.now_ns)
        sequencer.record(Restate())
        return events
