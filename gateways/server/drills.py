"""The operator's drills: changing settings, disrupting sessions and feeds, and moving the clock."""

from exchange.model.command_syntax import CommandSyntaxError
from exchange.model.commands import Restate
from exchange.model.events import Event
from exchange.model.refusal import Refusal, short_list
from exchange.model.time_parsing import parse_time_ns
from exchange.model.times import SECOND, in_new_york
from exchange.redeclare import current_declaration, merge_declaration
from gateways.control import drill_commands
from gateways.fix.acceptor import Acceptor
from gateways.fix.member_connection import MemberConnection
from gateways.marketdata.publisher import Publisher
from gateways.sequencer import Sequencer
from gateways.system.clock import LAST_NS

LEAP_MAX_NS = 366 * 86_400 * SECOND
LEAP_EVENTS_MAX = 200_000


class DrillRunner:
    """Carries out the drill commands that arrive through the control API."""

    def __init__(
        self, sequencer: Sequencer, acceptor: Acceptor, publishers: list[Publisher]
    ) -> None:
        self._sequencer = sequencer
        self._acceptor = acceptor
        self._publishers = publishers

    def perform(self, drill: drill_commands.Drill) -> list[Event]:
        """Carry out a drill and return its events, or raise `Refusal`. Call this within a batch."""
        try:
            return self._perform(drill)
        except CommandSyntaxError as error:
            raise Refusal("invalid", str(error)) from None

    def _perform(self, drill: drill_commands.Drill) -> list[Event]:
        sequencer = self._sequencer
        match drill:
            case drill_commands.Declare():
                old = current_declaration(sequencer.engine, drill.declaration)
                return sequencer.submit(merge_declaration(old, drill.declaration, drill.keys))
            case drill_commands.DropSession():
                self._connection_of(drill.name).drop()
            case drill_commands.SkipNumbers():
                self._connection_of(drill.name).skip_numbers(drill.count)
            case drill_commands.DelayReports():
                self._connection_of(drill.name).delay_ns = drill.delay_ns
            case drill_commands.DropPackets():
                for publisher in self._publishers:
                    if drill.channel in (publisher.stream, "both"):
                        publisher.packets_to_drop = drill.count
            case drill_commands.Wait():
                return self._leap(drill.name)
            case drill_commands.At() | drill_commands.Date():
                return self._leap(self._span_to(drill.name))
        return []

    def _connection_of(self, member: str) -> MemberConnection:
        connections = {
            connection.member_name(): connection for connection in self._acceptor.connections
        }
        if member not in connections:
            logged_on = short_list(sorted(filter(None, connections)))
            raise Refusal("invalid", f"{member} is not logged on; these are: {logged_on}")
        return connections[member]

    def _span_to(self, moment: str) -> int:
        """Return the nanoseconds until `moment`, measured from the clock.

        The sequencer's own time is not used, because it may lag the clock.
        """
        sequencer = self._sequencer
        now_ns = sequencer.clock.exchange_ns(sequencer.steady_ns)
        return parse_time_ns(moment, now_ns) - now_ns

    def _leap(self, span_ns: int) -> list[Event]:
        """Move the clock forward, fire the timers that fall due, and return their events.

        This stops after about `LEAP_EVENTS_MAX` events. The sequencer is then left behind its
        clock, and catches up in later batches.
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
            events += [
                event for _, _, entry_events in sequencer.entries() for event in entry_events
            ]
            if not sequencer.is_behind:
                break
        # The journal learns the time only from an entry, and a restart goes on from there.
        sequencer.engine.advance(sequencer.now_ns)
        sequencer.apply_without_outlets(Restate())
        return events
