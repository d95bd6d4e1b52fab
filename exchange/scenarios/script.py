"""Parsing a scenario. The whole text is parsed before any of it is played."""

import re
from dataclasses import dataclass, field
from datetime import date, time

from exchange.engine import START_NS
from exchange.model.command_syntax import (
    QUOTED_WORD,
    VERBS,
    CommandSyntaxError,
    did_you_mean,
    parse_command,
    parse_value,
    split_line,
    verb_and_keys,
)
from exchange.model.commands import AwayQuote, AwayReport, AwayStatus, Command
from exchange.model.frozen_struct import replace
from exchange.model.settings import MarketSettings, MemberSettings, SymbolSettings
from exchange.model.terms import Duration, Rules
from exchange.model.time_parsing import check_year, pad_hour
from exchange.model.times import in_new_york, new_york_ns
from exchange.redeclare import Declaration, merge_declaration
from exchange.scenarios.expectations import Expectation, parse_expectation

# The `.buy` or `.sell` that ends the name of a cross's side, in any letter case. Group 1 matches a
# quoted word, so that a suffix inside quotes is left alone.
_SIDE_OF_A_CROSS = re.compile(rf"((?<!\S){QUOTED_WORD})|\.(?:buy|sell)(?!\S)", re.IGNORECASE)


class ScenarioError(ValueError):
    """Raised for text that is not a valid scenario. The message names the line and the cause."""


@dataclass(frozen=True)
class ScriptLine:
    """A parsed scenario line. `action` is a command, an expectation, or a time to advance to."""

    number: int
    text: str
    action: Command | Expectation | int


@dataclass
class Script:
    """A parsed scenario. Its `declarations` of members, markets and symbols are played first."""

    start_ns: int = START_NS
    declarations: list[ScriptLine] = field(default_factory=list)
    lines: list[ScriptLine] = field(default_factory=list)


def parse_script(text: str, rules: Rules | None) -> Script:
    """Parse a scenario, or raise `ScenarioError`. `rules`, if given, overrides every symbol's."""
    builder = _ScriptBuilder()
    for number, line in enumerate(text.removeprefix("\ufeff").split("\n"), 1):
        if words := split_line(_lower_cross_sides(line)):
            try:
                builder.add_line(number, words)
            except CommandSyntaxError as error:
                raise ScenarioError(f"line {number}: {error}") from None
    return builder.finish(rules)


def _lower_cross_sides(line: str) -> str:
    """Put each unquoted `.buy` or `.sell` suffix in lower case."""
    return _SIDE_OF_A_CROSS.sub(lambda match: match[1] or match[0].lower(), line)


class _ScriptBuilder:
    """Builds a `Script` line by line, following the clock so that each time becomes absolute."""

    def __init__(self) -> None:
        self._script = Script()
        self._clock_ns = START_NS
        self._members: list[ScriptLine] = []
        self._markets: dict[str, ScriptLine] = {}
        self._symbols: dict[str, ScriptLine] = {}
        # By symbol, the number of the first line that gives it a `specialist` key.
        self._specialist_key_lines: dict[str, int] = {}
        self._declared: dict[tuple[str, str], Declaration] = {}

    def add_line(self, number: int, words: list[str]) -> None:
        verb, text = words[0].lower(), " ".join(words)
        if verb in ("date", "at", "wait"):
            self._move_clock(number, text, verb, words[1:])
        elif verb == "expect":
            self._script.lines.append(ScriptLine(number, text, parse_expectation(words[1:])))
        elif verb in VERBS:
            _, keys = verb_and_keys(words)
            self._add_command(number, text, keys, verb)
        else:
            known = [*VERBS, "date", "at", "wait", "expect"]
            raise CommandSyntaxError(f"unknown command {verb[:40]!r}; {did_you_mean(verb, known)}")

    def finish(self, rules: Rules | None) -> Script:
        """Return the script, with a scenario's defaults applied to its symbols.

        A symbol starts open, and its specialist is the first specialist member, or else none.
        """
        if not self._symbols:
            raise ScenarioError("a scenario needs a symbol, such as `symbol XYZ last=25.00`")
        members = [line.action for line in self._members]
        specialists = [
            m.name for m in members if isinstance(m, MemberSettings) and m.role == "specialist"
        ]

        def with_defaults(line: ScriptLine) -> ScriptLine:
            settings = line.action
            if not isinstance(settings, SymbolSettings):
                return line
            settings = replace(
                settings, state=settings.state or "open", rules=rules or settings.rules
            )
            if line.number < self._specialist_key_lines.get(settings.name, line.number + 1):
                settings = replace(settings, specialist=[*specialists, "none"][0])
            return ScriptLine(line.number, line.text, settings)

        declarations = [*self._members, *self._markets.values(), *self._symbols.values()]
        self._script.declarations = [with_defaults(line) for line in declarations]
        self._script.lines = [with_defaults(line) for line in self._script.lines]
        return self._script

    def _add_command(self, number: int, text: str, keys: dict[str, str], verb: str) -> None:
        """Add a command to the declarations or the lines. An undeclared away market is "manual"."""
        command = parse_command(verb, keys)
        if isinstance(command, Declaration):
            command = merge_declaration(self._declared.get((verb, command.name)), command, keys)
            self._declared[verb, command.name] = command
        line = ScriptLine(number, text, command)
        if isinstance(command, SymbolSettings):
            if "specialist" in keys:
                self._specialist_key_lines.setdefault(command.name, number)
            if command.name in self._symbols and self._script.lines:
                self._script.lines.append(line)
            else:
                self._symbols[command.name] = line
        elif isinstance(command, MemberSettings):
            self._members.append(line)
        elif isinstance(command, MarketSettings) and command.name not in self._markets:
            self._markets[command.name] = line
        else:
            if isinstance(command, AwayQuote | AwayReport | AwayStatus):
                manual = MarketSettings(command.name, "manual")
                self._markets.setdefault(command.name, ScriptLine(number, text, manual))
                self._declared.setdefault(("market", command.name), manual)
            self._script.lines.append(line)

    def _move_clock(self, number: int, text: str, verb: str, words: list[str]) -> None:
        """Add a `date`, `at` or `wait` line, or set the start time if nothing is yet to be played.

        Declarations do not count, since they are played first wherever they stand. A later change
        to a symbol or a market is played in its turn.
        """
        if len(words) != 1:
            raise CommandSyntaxError("write `date 2026-03-20`, `at 15:40:00` or `wait 2.5`")
        started = bool(self._script.lines)
        now = in_new_york(self._clock_ns)
        if verb == "wait":
            time_ns = self._clock_ns + parse_value("wait", words[0], Duration)
        elif verb == "at":
            time_ns = new_york_ns(now.date(), _parse_clock(words[0]))
        else:
            time_ns = new_york_ns(_parse_date(words[0]), time() if started else now.time())
        if not started:
            self._script.start_ns = time_ns
        elif time_ns < self._clock_ns:
            raise CommandSyntaxError(f"the clock cannot go back from {now:%Y-%m-%d %H:%M:%S}")
        else:
            self._script.lines.append(ScriptLine(number, text, time_ns))
        self._clock_ns = time_ns


def _parse_clock(text: str) -> time:
    try:
        clock = time.fromisoformat(pad_hour(text))
    except ValueError:
        clock = None
    if clock is None or clock.tzinfo or ":" not in text:
        raise CommandSyntaxError(f"{text!r} is not a time of day in New York, such as 15:40:00")
    return clock


def _parse_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise CommandSyntaxError(f"{text!r} is not a date, such as 2026-03-20") from None
    check_year(day.year)
    return day
