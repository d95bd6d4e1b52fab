"""Playing a scenario in virtual time, and checking its expectations."""

from dataclasses import dataclass

from exchange.engine import Engine
from exchange.model.command_syntax import CommandSyntaxError, did_you_mean
from exchange.model.commands import Command
from exchange.model.events import Accepted, Event, Listed, Refused
from exchange.model.terms import Rules
from exchange.scenarios.event_list import Events, set_rules
from exchange.scenarios.expectations import Expectation, Observer
from exchange.scenarios.script import ScenarioError, ScriptLine, parse_script


@dataclass
class PlayedLine:
    """A scenario line that has been played, with its events. `failure` is empty if it passed."""

    number: int
    text: str
    events: list[Event]
    failure: str = ""


@dataclass(frozen=True)
class Outcome:
    """The result of playing a scenario: each line played, declarations first."""

    lines: list[PlayedLine]

    @property
    def events(self) -> Events:
        """All the scenario's events, in order."""
        events = Events(event for line in self.lines for event in line.events)
        listings = (event for event in reversed(events) if type(event) is Listed)
        return set_rules(events, {listing.symbol: listing.rules for listing in listings})

    @property
    def failures(self) -> list[str]:
        """A message for each failed expectation and each unexpected refusal."""
        return [f"line {line.number}: {line.failure}" for line in self.lines if line.failure]


def play(text: str, *, rules: Rules | None = None) -> Outcome:
    """Play a scenario in virtual time. If `rules` is given, every symbol uses that rule set.

    Raises `ScenarioError` if the text is not a valid scenario. A failed expectation does not raise:
    it is listed in the outcome's `failures`.
    """
    script = parse_script(text, rules)
    player = _Player(Engine(calendar="exchange", start_ns=script.start_ns))
    for line in script.declarations:
        if refusal := player.play(line).failure:
            raise ScenarioError(f"line {line.number}: {refusal}")
    for line in script.lines:
        try:
            player.play(line)
        except CommandSyntaxError as error:
            raise ScenarioError(f"line {line.number}: {error}") from None
    return Outcome(player.played)


class _Player:
    """Plays a scenario's lines on an engine, one at a time."""

    def __init__(self, engine: Engine) -> None:
        self.played: list[PlayedLine] = []
        self._engine = engine
        self._observer = Observer()
        self._last_command = PlayedLine(0, "", [])
        self._last_name = ""

    def play(self, line: ScriptLine) -> PlayedLine:
        played = PlayedLine(line.number, line.text, [])
        if isinstance(line.action, Expectation):
            played.failure = self._check(line.action)
        elif isinstance(line.action, Command):
            self._submit(line.action, played)
        else:
            played.events = self._engine.advance(line.action)
        self._observer.on_events(played.events)
        self.played.append(played)
        return played

    def _submit(self, command: Command, played: PlayedLine) -> None:
        played.events = self._engine.submit(command)
        self._last_command, self._last_name = played, getattr(command, "name", "")
        first = played.events[0] if played.events else None
        self._observer.refused = isinstance(first, Refused)
        if isinstance(first, Refused):
            # A refusal is a failure, unless a later `expect` line clears it.
            played.failure = f"refused: {first.text}"
            if name := self._last_name:
                for order_name in (name, f"{name}.buy", f"{name}.sell"):
                    self._observer.orders.setdefault(order_name, None)
        for event in played.events:
            if isinstance(event, Accepted) and event.order.type not in ("quote", "dealer"):
                member = self._engine.ledger.members[event.order.member]
                self._observer.orders[event.order.name] = member.names.get(event.order.name)

    def _check(self, expectation: Expectation) -> str:
        """Return how the actual values differ from an expectation, or "" if it is met."""
        posts = self._engine.posts
        name, symbol = expectation.name, expectation.symbol
        if symbol and symbol not in posts:
            raise CommandSyntaxError(f"unknown symbol {symbol!r}; {did_you_mean(symbol, posts)}")
        is_member = expectation.subject != "order" and name in self._engine.ledger.members
        is_known = name in self._observer.orders or expectation.subject == "split"
        if name and not is_known and not is_member:
            return f"nothing is named {name}"
        actual = self._observer.actual_values(
            expectation, [posts[symbol]] if symbol else [*posts.values()]
        )
        wrong = {
            key: actual[key] for key, value in expectation.wanted.items() if actual[key] != value
        }
        if not wrong and self._expects_the_refusal(expectation):
            self._last_command.failure = ""
        return "; ".join(
            f"expected {key} {expectation.wanted[key]}, found {value}"
            for key, value in wrong.items()
        )

    def _expects_the_refusal(self, expectation: Expectation) -> bool:
        """Whether the expectation says that the latest command was refused."""
        if expectation.wanted.get("status") == "rejected":
            names = (expectation.name, expectation.name.removesuffix(".buy").removesuffix(".sell"))
            return self._last_name in names
        return expectation.subject == "refused"
