"""The public `Venue`: the exchange in virtual time, which takes a scenario's commands."""

from datetime import datetime
from typing import get_args

from aemi.research.submitting import Submitter
from exchange import engine
from exchange.model.command_syntax import (
    VERBS,
    CommandSyntaxError,
    did_you_mean,
    parse_command,
    parse_value,
    split_line,
    verb_and_keys,
)
from exchange.model.commands import Command
from exchange.model.events import Listed
from exchange.model.terms import Calendar, Duration, Rules
from exchange.model.time_parsing import parse_time_ns
from exchange.model.times import in_new_york
from exchange.redeclare import Declaration, current_declaration, merge_declaration
from exchange.scenarios.event_list import Events, set_rules

_CLOCK_VERBS = ("wait", "at", "date")


class Venue:
    """An exchange in this process, in virtual time: commands go in, and events come out.

    It begins with no symbol, and its clock moves only when told to.
    `start` is a time in New York, by default Wednesday 2026-03-11 at 10:00.
    """

    def __init__(
        self,
        *,
        calendar: Calendar = "always_open",
        start: str | datetime | None = None,
        start_ns: int = engine.START_NS,
    ) -> None:
        if calendar not in get_args(Calendar):
            raise ValueError(f"calendar={calendar!r}: {did_you_mean(calendar, get_args(Calendar))}")
        start_ns = start_ns if start is None else parse_time_ns(str(start), start_ns)
        self._engine = engine.Engine(calendar=calendar, start_ns=start_ns)
        # Each symbol's rule set. The lists of events share this, for their words.
        self._rules: dict[str, Rules] = {}
        self._submitter = Submitter(self._engine)

    def __repr__(self) -> str:
        symbols = ", ".join(self._engine.posts) or "no symbol"
        return f"<Venue at {self.now:%Y-%m-%d %H:%M:%S} in New York, listing {symbols}>"

    @property
    def now_ns(self) -> int:
        return self._engine.now_ns

    @property
    def now(self) -> datetime:
        return in_new_york(self.now_ns)

    def submit(self, command: Command | str, /, **keys: object) -> Events:
        """Apply a command, or lines of commands as text, and return the events that result.

        Keywords are further keys of each line. A refusal is a `Refused` event. A line that cannot
        be read raises `ValueError`.
        """
        events = None if keys else self._submitter.submit(command)
        if events is not None:
            return events
        if isinstance(command, str):
            return self._submit_lines(command, keys)
        if keys:
            raise TypeError("further keys go with a line of text, not with a command")
        if isinstance(command, Command):
            return self._note_rules(Events(self._engine.submit(command)))
        raise TypeError("submit a command, or a line of text")

    def wait(self, seconds: float) -> Events:
        """Move the clock forward, and return the events of all that falls due on the way."""
        span_ns = parse_value("seconds", f"{seconds:.9f}", Duration)
        return self.advance(self.now_ns + span_ns)

    def advance(self, time_ns: int) -> Events:
        """Move the clock to `time_ns` (since 1970), and return the events on the way."""
        if time_ns < self.now_ns:
            raise ValueError(f"the clock cannot go back from {self.now:%Y-%m-%d %H:%M:%S}")
        return set_rules(Events(self._engine.advance(time_ns)), self._rules)

    def _note_rules(self, events: Events) -> Events:
        """Record the rule sets that the events list, and return the events."""
        set_rules(events, self._rules)
        for listed in (event for event in events if type(event) is Listed):
            if self._rules.setdefault(listed.symbol, listed.rules) != listed.rules:
                # A new mapping, so that earlier events keep their words.
                self._rules = self._rules | {listed.symbol: listed.rules}
            if listed.rules != "aemi" or self._submitter.rules is not None:
                self._submitter.rules = self._rules
        return events

    def _submit_lines(self, text: str, more: dict[str, object]) -> Events:
        """Parse every line, then apply them in order, so that a mistake changes nothing."""
        given = {key: value for key, value in more.items() if value is not None}
        lines = [verb_and_keys(words) for line in text.splitlines() if (words := split_line(line))]
        events = Events()
        for action, keys in [
            (self._parse_line(verb, keys | given), keys | given) for verb, keys in lines
        ]:
            if isinstance(action, Declaration):
                action = merge_declaration(current_declaration(self._engine, action), action, keys)
            if isinstance(action, Command):
                events.extend(self._engine.submit(action))
            elif isinstance(action, str):
                events.extend(self.advance(parse_time_ns(action, self.now_ns)))
            else:
                events.extend(self.advance(self.now_ns + action))
        return self._note_rules(events)

    def _parse_line(self, verb: str, keys: dict[str, object]) -> Command | int | str:
        """Parse one line as a command, nanoseconds to wait, or the text of a time to move to."""
        if verb in VERBS:
            return parse_command(verb, keys)
        if verb not in _CLOCK_VERBS:
            raise CommandSyntaxError(
                f"unknown command {verb!r}; {did_you_mean(verb, [*VERBS, *_CLOCK_VERBS])}"
            )
        if list(keys) != ["name"]:
            raise CommandSyntaxError("write `date 2026-03-20`, `at 15:40:00` or `wait 2.5`")
        if verb == "wait":
            return int(parse_value("wait", keys["name"], Duration))
        parse_time_ns(str(keys["name"]), self.now_ns)
        return str(keys["name"])
