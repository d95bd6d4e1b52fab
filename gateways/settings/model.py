"""A whole configuration, and the part of it that is one partition's."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Self
from zlib import crc32

from pydantic import (
    Field,
    PrivateAttr,
    model_validator,
)

from exchange.model import terms
from exchange.model.command_syntax import nearest
from exchange.model.commands import Command
from exchange.model.settings import SymbolSettings
from gateways.settings.sections import (
    ClockSection,
    ControlSection,
    FeedSection,
    FixSection,
    JournalSection,
    MarketSection,
    MemberSection,
    PartitionSection,
    Section,
)
from gateways.settings.values import Address, File, SettingsError, declared, spelled


class Settings(Section):
    data_dir: File = Field(default=Path("aemi-data"), validate_default=True)
    calendar: Annotated[terms.Calendar, spelled(terms.Calendar)] = "always_open"
    fix: FixSection = FixSection()
    feed: FeedSection = FeedSection()
    control: ControlSection = ControlSection()
    journal: JournalSection = JournalSection()
    clock: ClockSection = ClockSection()
    symbols: list[Annotated[Any, declared(SymbolSettings)]] = Field(default=[])
    members: list[MemberSection] = Field(default=[])
    markets: list[MarketSection] = Field(default=[])
    # CSV files, whose rows `load_settings` adds to the lists.
    symbols_file: File | None = None
    members_file: File | None = None
    partitions: list[PartitionSection] = Field(default=[], max_length=256)
    _elsewhere: dict[str, str] = PrivateAttr(default_factory=dict)

    def feeds(self) -> list[FeedSection]:
        return [partition.feed for partition in self.each_partition()]

    def each_partition(self) -> list["Settings"]:
        """The settings of each process. Without partitions there is one."""
        return [self._partition(place) for place in range(len(self.partitions))] or [self]

    def partition(self, name: str | None) -> "Settings":
        """The one named here, or else by `journal.partition`."""
        if len(self.partitions) <= 1 and name is None:
            return self.each_partition()[0]
        each = {partition.journal.partition: partition for partition in self.each_partition()}
        if name is None and "partition" not in self.journal.model_fields_set:
            raise SettingsError(f"name a partition with --partition: {', '.join(each)}")
        name = (name or self.journal.partition).upper()
        if name not in each:
            raise SettingsError(f"there is no partition {name!r}; {nearest(name, each)}")
        if not each[name].symbols:
            raise SettingsError(f"partition {name} has no symbol; name some in its symbols")
        return each[name]

    def home_of(self, symbol: str) -> PartitionSection:
        """The first that claims it. The rest are spread, by name, over those that claim none."""
        claiming = [partition for partition in self.partitions if partition.claims(symbol)]
        unchoosy = [partition for partition in self.partitions if not partition.symbols]
        if not claiming and not unchoosy:
            raise SettingsError(f"partitions: none takes {symbol}; add it to one's symbols")
        return claiming[0] if claiming else unchoosy[crc32(symbol.encode()) % len(unchoosy)]

    def elsewhere(self) -> dict[str, str]:
        """For one partition: where each of the others' symbols trades."""
        return self._elsewhere

    def _address(self, partition: PartitionSection, key: str, usual: Address) -> Address:
        given: Address | None = getattr(partition, key)
        return given or Address(usual.host, usual.port + 10 * self.partitions.index(partition))

    def _partition(self, place: int) -> "Settings":
        own = self.partitions[place]
        homes = {symbol.name: self.home_of(symbol.name) for symbol in self.symbols}

        def moved(section: Section, **keys: str) -> Section:
            update = {f: self._address(own, key, getattr(section, f)) for f, key in keys.items()}
            return section.model_copy(update=update)

        feed = moved(self.feed, tape="tape", depth="depth", recovery="recovery")
        settings = self.model_copy(
            update={
                "data_dir": self.data_dir / own.name,
                "fix": moved(self.fix, listen="fix"),
                "control": moved(self.control, listen="control"),
                "feed": feed.model_copy(update={"standby_recovery": own.standby_recovery}),
                "journal": self.journal.model_copy(update={"partition": own.name}),
                "symbols": [symbol for symbol in self.symbols if homes[symbol.name] is own],
                "partitions": [],
            }
        )
        settings._elsewhere = {
            symbol: f"partition {home.name}, at {self._address(home, 'fix', self.fix.listen)}"
            for symbol, home in homes.items()
            if home is not own
        }
        return settings

    def passwords(self) -> dict[str, str]:
        """For a client: those of the members that the file gives unhashed."""
        return {
            member.name: member.password.get_secret_value()
            for member in self.members
            if member.password is not None
        }

    def declarations(self) -> list[Command]:
        """Members first, because a symbol may name one."""
        markets = [market.declaration() for market in self.markets]
        return [*(member.declared for member in self.members), *markets, *self.symbols]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("symbols", "members", "markets", "partitions"):
            for name, times in Counter(item.name for item in getattr(self, key)).items():
                if times > 1:
                    raise ValueError(f"{key}: {name} is listed {times} times")
        specialists = [
            member.name for member in self.members if member.declared.role == "specialist"
        ]
        for symbol in self.symbols:
            if symbol.specialist not in (choices := ["auto", "none", *specialists]):
                raise ValueError(
                    f"symbols: {symbol.name} has the specialist {symbol.specialist!r}, which is no "
                    f"member with that role; {nearest(symbol.specialist, choices)}"
                )
        if self.partitions and self.feed.standby_recovery:
            raise ValueError("feed.standby_recovery: give it in each of [[partitions]] instead")
        if self.fix.tls_client_ca is None and any(member.certificate for member in self.members):
            raise ValueError("members: a member's certificate needs fix.tls_client_ca")
        tokens = list(filter(None, [self.control.token, *(each.token for each in self.members)]))
        if len(set(tokens)) < len(tokens):
            raise ValueError("members: a token is given twice; each must be one holder's alone")
        if not all(each.fix.listen.is_loopback() for each in self.each_partition()):
            self._check_credentials()
        return self

    def _check_credentials(self) -> None:
        if self.fix.guests:
            raise ValueError("fix.listen is beyond loopback, so set fix.guests = false")
        for member in self.members:
            if not (member.password or member.password_hash or member.certificate):
                raise ValueError(
                    f"fix.listen is beyond loopback, so {member.name} needs a password "
                    "or a certificate"
                )
