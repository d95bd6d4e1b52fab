"""The configuration file."""

import re
import tomllib
from collections import Counter
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from importlib.resources import files
from importlib.util import find_spec
from ipaddress import IPv4Address, ip_address
from itertools import count
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self
from zlib import crc32

from msgspec import structs
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    InstanceOf,
    PlainValidator,
    SecretStr,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from exchange.day.calendar import is_trading_day
from exchange.model import terms
from exchange.model.commands import Command
from exchange.model.settings import MarketSettings, MemberSettings, SymbolSettings
from exchange.model.spelling import keys_of, nearest, read_struct, read_value
from exchange.model.times import NEW_YORK, new_york_ns
from exchange.scenarios.moments import YEARS
from gateways.settings_file import in_lower_case, read_keys
from gateways.wire import passwords


class SettingsError(ValueError):
    """The message names the file, the key and the cause."""


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def numeric(self) -> tuple[str, int] | None:
        """None if the host is a name."""
        return (self.host, self.port) if re.fullmatch(r"[0-9.]+", self.host) else None

    def to_reach(self) -> "Address":
        """Where a client on this machine finds what listens here."""
        return Address({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host), self.port)

    def is_loopback(self) -> bool:
        try:
            return ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def _address(text: object) -> Address:
    found = re.fullmatch(r"\[?([\w.:-]+?)\]?:([0-9]{1,5})", str(text).strip(), re.ASCII)
    if found is None or int(found[2]) > 65_535:
        raise ValueError(f'{text!r} should be a host and a port, such as "127.0.0.1:9878"')
    return Address(found[1], int(found[2]))


def _moment(given: object) -> int:
    """A time in New York. Without a date it is on the first trading day from today."""
    text = re.sub(r"^(?=[0-9]:)", "0", str(given).strip())
    try:
        if text[2:3] == ":":
            days = (datetime.now(NEW_YORK).date() + timedelta(days) for days in count())
            text = f"{next(filter(is_trading_day, days))} {text}"
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f'{given!r} should be such as "15:55" or "2026-03-20 09:25"') from None
    if moment.year not in YEARS:
        raise ValueError(f"the year must be from {YEARS[0]} to {YEARS[-1]}")
    moment = moment.astimezone(NEW_YORK) if moment.tzinfo else moment
    return new_york_ns(moment.date(), moment.time())


def _nats_addresses(given: object) -> list[str]:
    addresses = [str(each).strip() for each in (given if isinstance(given, list) else [given])]
    if not all(re.fullmatch(r"(nats|tls)://\S*[^\s/]", address) for address in addresses):
        raise ValueError('each address should be such as "nats://127.0.0.1:4222"')
    return addresses


def _partition_name(given: object) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,32}", str(given)):
        raise ValueError("a partition's name is 1 to 32 letters, digits, - or _")
    return str(given).upper()


def _spelled(hint: object) -> BeforeValidator:
    return BeforeValidator(lambda value: read_value("value", value, hint))


def _declared(kind: type[Command]) -> PlainValidator:
    def read(keys: object) -> Command:
        if not isinstance(keys, dict):
            raise ValueError("write each one as a table, under [[double brackets]]")
        return read_struct(kind, {key.lower(): value for key, value in keys.items()})

    return PlainValidator(read)


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    return Path(info.context or "", path.expanduser())


File = Annotated[Path, AfterValidator(_beside_the_file)]
HostAndPort = Annotated[Address, PlainValidator(_address)]
Addresses = Annotated[
    list[HostAndPort], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]
Name = Annotated[str, _spelled(terms.Name)]
PartitionName = Annotated[str, PlainValidator(_partition_name)]
Sync = Literal["always", "interval"]
Version = Literal["FIX.4.2", "FIX.4.4", "FIXT.1.1"]


class Section(BaseModel):
    """A table of the file. Where it `declares` a command, that takes the keys that are its own."""

    model_config = ConfigDict(frozen=True, hide_input_in_errors=True)
    declares: ClassVar[type[Command] | None] = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        keys = {key.lower(): value for key, value in given.items()}
        if len(keys) < len(given):
            raise ValueError("a key is given twice, in different letter case")
        declared = [] if cls.declares is None else list(keys_of(cls.declares))
        known = [*declared, *(name for name in cls.model_fields if name != "declared")]
        for key in keys:
            if key not in known:
                raise ValueError(f"unknown key {key!r}; {nearest(key, known)}")
        if cls.declares is not None:
            own = {key: keys.pop(key) for key in declared if key in keys}
            keys["declared"] = read_struct(cls.declares, own)
        return keys


class FixSection(Section):
    listen: HostAndPort = Address("127.0.0.1", 9878)
    comp_id: Name = "AEMI"
    guests: bool = True
    strict: bool = False
    tls_certificate: File | None = None
    tls_key: File | None = None
    tls_client_ca: File | None = None

    @model_validator(mode="after")
    def _has_certificate(self) -> Self:
        if self.tls_certificate is None and (self.tls_key or self.tls_client_ca):
            raise ValueError("TLS needs tls_certificate")
        return self


class FeedSection(Section):
    interface: IPv4Address = IPv4Address("127.0.0.1")
    ttl: int = Field(default=0, ge=0, le=255)
    tape: HostAndPort = Address("239.255.0.1", 30001)
    depth: HostAndPort = Address("239.255.0.2", 30002)
    recovery: HostAndPort = Address("127.0.0.1", 30003)
    standby_recovery: Addresses = []


class ControlSection(Section):
    listen: HostAndPort = Address("127.0.0.1", 8080)
    token: SecretStr | None = Field(default=None, min_length=1)
    hosts: Annotated[tuple[str, ...], _spelled(terms.Names)] = ()


class JournalSection(Section):
    sync: Annotated[Sync, _spelled(Sync)] = "always"
    segment_mb: float = Field(default=128, ge=0.001, le=4_096)
    retention_days: float = Field(default=0, ge=0)
    retention_mb: float = Field(default=0, ge=0)
    # An address may hold a password.
    nats: Annotated[list[SecretStr], BeforeValidator(_nats_addresses)] = []
    partition: PartitionName = "A"
    replicas: int | None = Field(default=None, ge=1, le=5)

    def check_nats_is_installed(self) -> None:
        if find_spec("nats") is None:
            raise SettingsError("journal.nats needs the extra: pip install 'aemi[nats]'")


class ClockSection(Section):
    start: Annotated[int, PlainValidator(_moment)] | None = None
    speed: float = Field(default=1, ge=0, le=10_000)


class MemberSection(Section):
    declares = MemberSettings
    declared: InstanceOf[MemberSettings]
    password: SecretStr | None = Field(default=None, min_length=1)
    password_hash: str = ""
    certificate: str = ""
    token: SecretStr | None = Field(default=None, min_length=1)
    reset_on_logon: bool = False
    cancel_on_disconnect: bool = False
    drop_copy: Annotated[tuple[str, ...], _spelled(terms.Names)] = ()
    report_steps: bool = False
    messages_per_second: int = Field(default=0, ge=0, le=1_000_000)

    @property
    def name(self) -> str:
        return self.declared.name

    @model_validator(mode="after")
    def _one_password(self) -> Self:
        if self.password_hash and (
            self.password or not passwords.HASH.fullmatch(self.password_hash)
        ):
            raise ValueError("give either a password, or the password_hash from `aemi password`")
        return self


class MarketSection(Section):
    """With `connect`, a real market that is reached over FIX, and no stub."""

    declares = MarketSettings
    declared: InstanceOf[MarketSettings]
    connect: HostAndPort | None = None
    sender: Name | None = None
    target: Name | None = None
    version: Annotated[Version, _spelled(Version)] = "FIX.4.4"
    password: SecretStr | None = None
    tls_ca: File | None = None
    follow: bool = False

    @model_validator(mode="after")
    def _only_a_stub_follows(self) -> Self:
        if self.follow and self.connect:
            raise ValueError("a market with `connect` sends its own quotes, so remove `follow`")
        return self

    @property
    def name(self) -> str:
        return self.declared.name

    def declaration(self) -> MarketSettings:
        return structs.replace(self.declared, respond="manual") if self.connect else self.declared


class PartitionSection(Section):
    """An address that is left out is the usual one, ten ports on for each partition before it."""

    name: PartitionName
    symbols: Annotated[tuple[str, ...], _spelled(terms.Names)] = ()
    fix: HostAndPort | None = None
    control: HostAndPort | None = None
    tape: HostAndPort | None = None
    depth: HostAndPort | None = None
    recovery: HostAndPort | None = None
    standby_recovery: Addresses = []

    def claims(self, symbol: str) -> bool:
        return any(fnmatchcase(symbol, pattern.upper()) for pattern in self.symbols)


class Settings(Section):
    data_dir: File = Field(default=Path("aemi-data"), validate_default=True)
    calendar: Annotated[terms.Calendar, _spelled(terms.Calendar)] = "always_open"
    fix: FixSection = FixSection()
    feed: FeedSection = FeedSection()
    control: ControlSection = ControlSection()
    journal: JournalSection = JournalSection()
    clock: ClockSection = ClockSection()
    symbols: list[Annotated[Any, _declared(SymbolSettings)]] = []
    members: list[MemberSection] = []
    markets: list[MarketSection] = []
    # CSV files, whose rows `load_settings` adds to the lists.
    symbols_file: File | None = None
    members_file: File | None = None
    partitions: list[PartitionSection] = Field(default=[], max_length=256)
    _elsewhere: dict[str, str] = {}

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


def load_settings(path: Path | None, flags: dict[str, Any] | None = None) -> Settings:
    """Without a file, or from one that lists no symbols: the built-in market. Flags win."""
    try:
        keys, origins = read_keys(path, MemberSection.__annotations__) if path else ({}, {})
    except ValueError as error:
        raise SettingsError(error) from None
    for key, value in (flags or {}).items():
        is_table = isinstance(value, dict) and isinstance(keys.get(key), dict)
        keys[key] = in_lower_case(keys[key]) | value if is_table else value
    try:
        settings = Settings.model_validate(keys, context=path.parent if path else None)
    except ValidationError as error:
        fault = error.errors()[0]
        origin = origins.get(fault["loc"][:2])
        within = fault["loc"][2:] if origin else fault["loc"]
        parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in within)
        place = "".join(parts).lstrip(".")
        words = fault["msg"].removeprefix("Value error, ")
        file = origin or str(path or "")
        raise SettingsError(": ".join(filter(None, [file, place, words]))) from None
    if settings.symbols:
        return settings
    text = files("gateways").joinpath("built_in.toml").read_text("utf-8")
    built_in = Settings.model_validate(tomllib.loads(text))
    markets = settings.markets or built_in.markets
    return settings.model_copy(update={"symbols": built_in.symbols, "markets": markets})
