"""The sample journals and streams that every release must open, and what they have in common.

In each, FIRM has offered 300 XYZ at 25.02 as S1 over FIX 4.4, and OTHER 200 behind it as S2. BUYER
has taken 100 of S1 with B1. S2 and B1 come after the last snapshot, and then a kill. It is 11:00 on
2026-03-11.

This imports none of AEMI, so that an earlier release can run make_sample.py.
"""

from msgspec import Struct, msgpack

from command_line import REPOSITORY

SAMPLES = REPOSITORY / "tests/gateways/journal"
ROLES = {"SP": "specialist", "FB": "broker", "RT": "trader", "FIRM": "off_floor"}
MARKET = {
    "symbols": [
        {"name": "XYZ", "last": "25.00", "specialist": "none"},
        {"name": "ETF", "last": "25.00", "specialist": "SP", "kind": "etf"},
        {"name": "OLD", "last": "25.00", "specialist": "auto", "rules": "autoex2004"},
        {"name": "ABC", "last": "25.00", "specialist": "none"},
    ],
    "members": [{"name": name, "role": role} for name, role in ROLES.items()],
    "markets": [{"name": "NYSE", "respond": "manual"}],
}
# FIRM has sent a Logon, S1 and another Logon.
FIRMS_NEXT_NUMBER = 4


class StreamSample(Struct):
    """The bodies of a stream's messages, and its snapshot object with that object's description."""

    messages: list[bytes]
    snapshot: bytes
    description: str


def stream_sample(name):
    return msgpack.decode((SAMPLES / f"{name}.msgpack").read_bytes(), type=StreamSample)
