"""Reading a Logon. Nothing in a session changes until its Logon has passed all of this."""

from collections.abc import Callable
from typing import Final, final

from gateways.wire.fix.admin import FIX_50_SP2
from gateways.wire.fix.dictionary import BEGIN_STRINGS, Dictionary, dictionary_of
from gateways.wire.fix.message import Message
from gateways.wire.fix.validation import Invalid, validate
from gateways.wire.fix.values import read_timestamp_s

CLOCK_SKEW_MAX_S: Final = 120
HEARTBEAT_MAX_S: Final = 86_400


class LogonRefused(Exception):
    """The text gives the cause and the remedy."""


@final
class Logon:
    def __init__(self, message: Message, dictionary: Dictionary) -> None:
        self.dictionary: Final = dictionary
        self.member: Final = message.text(49)
        self.number: Final[int] = message.number(34)
        self.heartbeat_s: Final[int] = message.number(108)
        self.reset: Final = message.flag(141)
        self.password: Final = message.value(554) or message.value(96)


def read_logon(
    message: Message, comp_id: str, strict: bool, accepts_time: Callable[[Message], bool]
) -> Logon:
    """Read a Logon, or raise `LogonRefused`. `accepts_time` judges a valid SendingTime."""
    if message.text(8) not in BEGIN_STRINGS:
        raise LogonRefused(f"BeginString (8) must be one of {', '.join(BEGIN_STRINGS)}")
    if message.type != "A":
        raise LogonRefused("The first message must be a Logon (35=A)")
    dictionary = dictionary_of(message.text(8))
    if dictionary.is_42 and (message.has(553) or message.has(554)):
        raise LogonRefused("FIX.4.2 has no tag 553 or 554; send the password in RawData (96)")
    try:
        validate(message, dictionary, strict)
    except Invalid as problem:
        raise LogonRefused(problem.text) from None
    if message.text(56) != comp_id:
        raise LogonRefused(f"TargetCompID (56) must be {comp_id}")
    if not accepts_time(message):
        raise LogonRefused(UNTIMELY)
    if message.number(34) < 1:
        raise LogonRefused("MsgSeqNum (34) must be 1 or more")
    # A higher number would have us ask for the old sequence's orders, and take them as new.
    if message.flag(141) and message.number(34) != 1:
        raise LogonRefused("MsgSeqNum (34) must be 1 with ResetSeqNumFlag (141)")
    if message.number(98) != 0:
        raise LogonRefused("EncryptMethod (98) must be 0")
    if not 0 <= message.number(108) <= HEARTBEAT_MAX_S:
        raise LogonRefused(f"HeartBtInt (108) must be from 0 to {HEARTBEAT_MAX_S} seconds")
    if dictionary.is_fixt and message.value(1137) not in (FIX_50_SP2, b"FIX.5.0SP2"):
        raise LogonRefused("DefaultApplVerID (1137) must be 9, for FIX 5.0 SP2")
    return Logon(message, dictionary)


UNTIMELY: Final = (
    f"SendingTime (52) is {CLOCK_SKEW_MAX_S} seconds or more from the exchange's clock; "
    "send UTC, and check your own clock"
)


def seconds_of(message: Message, tag: int) -> int:
    """A time stamp that validation has passed."""
    place = message.find(tag)
    return read_timestamp_s(message.raw, message.fields[place + 1], message.fields[place + 2])


def is_timely(message: Message, earliest_ns: int, latest_ns: int) -> bool:
    """Whether its SendingTime fits an arrival between these times."""
    sent_s = seconds_of(message, 52)
    return (
        earliest_ns // 1_000_000_000 - CLOCK_SKEW_MAX_S < sent_s
        and sent_s < latest_ns // 1_000_000_000 + CLOCK_SKEW_MAX_S
    )
