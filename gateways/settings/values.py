"""The kinds of value that a key takes."""

import re
from datetime import datetime, timedelta
from ipaddress import ip_address
from itertools import count
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainValidator,
    ValidationInfo,
)

from exchange.day.calendar import is_trading_day
from exchange.model import terms
from exchange.model.command_syntax import read_struct, read_value
from exchange.model.commands import Command
from exchange.model.time_parsing import moment_ns, with_whole_hour
from exchange.model.times import NEW_YORK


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


def moment_in_new_york(given: object) -> int:
    """A time in New York. Without a date it is on the first trading day from today."""
    text = with_whole_hour(str(given).strip())
    try:
        if text[2:3] == ":":
            days = (datetime.now(NEW_YORK).date() + timedelta(days) for days in count())
            text = f"{next(filter(is_trading_day, days))} {text}"
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f'{given!r} should be such as "15:55" or "2026-03-20 09:25"') from None
    return moment_ns(moment)


def nats_addresses(given: object) -> list[str]:
    addresses = [str(each).strip() for each in (given if isinstance(given, list) else [given])]
    if not all(re.fullmatch(r"(nats|tls)://\S*[^\s/]", address) for address in addresses):
        raise ValueError('each address should be such as "nats://127.0.0.1:4222"')
    # Otherwise part of a password would be taken for the host, looked up, and perhaps logged.
    if any(re.search(r"[/?#].*@", address.partition("://")[2]) for address in addresses):
        raise ValueError("in a user, password or token, write / as %2F, ? as %3F and # as %23")
    return addresses


def _partition_name(given: object) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,32}", str(given)):
        raise ValueError("a partition's name is 1 to 32 letters, digits, - or _")
    return str(given).upper()


def spelled(hint: object) -> BeforeValidator:
    return BeforeValidator(lambda value: read_value("value", value, hint))


def declared(kind: type[Command]) -> PlainValidator:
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
Name = Annotated[str, spelled(terms.Name)]
PartitionName = Annotated[str, PlainValidator(_partition_name)]
Sync = Literal["always", "interval"]
Version = Literal["FIX.4.2", "FIX.4.4", "FIXT.1.1"]
