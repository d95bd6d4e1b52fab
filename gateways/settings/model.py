"""`Settings`: the whole configuration, and the settings of each partition derived from it."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Self
from zlib import crc32

from pydantic import Field, PrivateAttr, model_validator

from exchange.model import terms
from exchange.model.command_syntax import did_you_mean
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
from gateways.settings.values import Address, File, SettingsError, declaration_of, parsed_as


class Settings(Section):
    """A validated configuration. Its fields are the top-level keys of the TOML file."""

    data_dir: File = Field(default=Path("aemi-data"), validate_default=True)
    calendar: Annotated[terms.Calendar, parsed_as(terms.Calendar)] = "always_open"
    fix: FixSection = FixSection()
    feed: FeedSection = FeedSection()
    control: ControlSection = ControlSection()
    journal: JournalSection = JournalSection()
    clock: ClockSection = ClockSection()
    symbols: list[Annotated[Any, declaration_of(SymbolSettings)]] = Field(default=[])
    members: list[MemberSection] = Field(default=[])
    markets: list[MarketSection] = Field(default=[])
    # CSV files, whose rows `load_settings` adds to `symbols` and `members`.
    symbols_file: File | None = None
    members_file: File | None = None
    partitions: list[PartitionSection] = Field(default=[], max_length=256)
    _elsewhere: dict[str, str] = PrivateAttr(default_factory=dict)

    def feeds(self) -> list[FeedSection]:
        """Return the feed section of each partition."""
        return [partition.feed for partition in self.each_partition()]

    def each_partition(self) -> list["Settings"]:
        """Return the settings of each partition, or `[self]` if there are no partitions."""
        return [self._settings_for(index) for index in range(len(self.partitions))] or [self]

    def partition(self, name: str | None) -> "Settings":
        """Return the settings of the partition called `name`, or else `journal.partition`.

        No name is needed if there is at most one partition. Raises `SettingsError` if a needed name
        is missing, or the named partition is unknown or has no symbols.
        """
        if len(self.partitions) <= 1 and name is None:
            return self.each_partition()[0]
        each = {partition.journal.partition: partition for partition in self.each_partition()}
        if name is None and "partition" not in self.journal.model_fields_set:
            raise SettingsError(f"name a partition with --partition: {', '.join(each)}")
        name = (name or self.journal.partition).upper()
        if name not in each:
            raise SettingsError(f"there is no partition {name!r}; {did_you_mean(name, each)}")
        if not each[name].symbols:
            raise SettingsError(f"partition {name} has no symbol; name some in its symbols")
        return each[name]

    def partition_for_symbol(self, symbol: str) -> PartitionSection:
        """Return the partition that trades a symbol: the first whose `symbols` match it.

        Unmatched symbols are spread, by a hash of the name, over the partitions with no `symbols`.
        """
        claiming = [partition for partition in self.partitions if partition.claims(symbol)]
        catch_all = [partition for partition in self.partitions if not partition.symbols]
        if not claiming and not catch_all:
            raise SettingsError(f"partitions: none takes {symbol}; add it to one's symbols")
        return claiming[0] if claiming else catch_all[crc32(symbol.encode()) % len(catch_all)]

    def symbols_elsewhere(self) -> dict[str, str]:
        """Return the partition and FIX address, as text, of each symbol of another partition."""
        return self._elsewhere

    def _address(self, partition: PartitionSection, key: str, default: Address) -> Address:
        """Return a partition's own address for `key`, or the default plus 10 ports per index."""
        given: Address | None = getattr(partition, key)
        return given or Address(default.host, default.port + 10 * self.partitions.index(partition))

    def _settings_for(self, index: int) -> "Settings":
        """Return a copy of these settings with one partition's symbols, addresses and directory."""
        own = self.partitions[index]
        homes = {symbol.name: self.partition_for_symbol(symbol.name) for symbol in self.symbols}

        def with_own_addresses(section: Section, **keys: str) -> Section:
            """Copy a section with the partition's addresses. `keys` maps field to its key."""
            update = {f: self._address(own, key, getattr(section, f)) for f, key in keys.items()}
            return section.model_copy(update=update)

        feed = with_own_addresses(self.feed, tape="tape", depth="depth", recovery="recovery")
        settings = self.model_copy(
            update={
                "data_dir": self.data_dir / own.name,
                "fix": with_own_addresses(self.fix, listen="fix"),
                "control": with_own_addresses(self.control, listen="control"),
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
        """Return the members' passwords that the file gives unhashed, by name, for clients."""
        return {
            member.name: member.password.get_secret_value()
            for member in self.members
            if member.password is not None
        }

    def declarations(self) -> list[Command]:
        """Return the commands that declare the members, away markets and symbols.

        Members come first, because a symbol may name one as its specialist.
        """
        markets = [market.declaration() for market in self.markets]
        return [*(member.declared for member in self.members), *markets, *self.symbols]

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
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
                    f"member with that role; {did_you_mean(symbol.specialist, choices)}"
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
        """Raise `ValueError` if anyone could log on to the FIX port without credentials."""
        if self.fix.guests:
            raise ValueError("fix.listen is beyond loopback, so set fix.guests = false")
        for member in self.members:
            if not (member.password or member.password_hash or member.certificate):
                raise ValueError(
                    f"fix.listen is beyond loopback, so {member.name} needs a password "
                    "or a certificate"
                )
