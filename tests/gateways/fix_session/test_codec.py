"""The codec agrees with simplefix and the standard library, as installed and as plain source."""

import random
import sys
from datetime import UTC, datetime
from decimal import ROUND_HALF_UP, Decimal
from importlib.resources import files
from importlib.util import module_from_spec, spec_from_file_location
from types import SimpleNamespace
from unittest.mock import patch

import pytest
import simplefix

from fix_member import FIX42, FIX44, FIXT11
from gateways.wire.fix import fields, known_layouts, message, scanner, values, writer

DATA_FIELDS = [(90, 91), (93, 89), (95, 96), (212, 213), (348, 349), (354, 355), (621, 622)]
PLAIN_TAGS = [1, 11, 38, 44, 55, 58, 60, 65, 100, 129, 554, 1137, 9700, 20_000, 999_999_999]
NOT_SOH = bytes(byte for byte in range(256) if byte != 1)
TRAPS = [b"\x01", b"10=", b"\x0110=000\x01", b"8=FIX.4.2\x019=", b"=", b"\x00"]


@pytest.fixture(scope="module", params=["installed", "interpreted"])
def codec(request):
    modules = {
        "values": values,
        "message": message,
        "fields": fields,
        "known_layouts": known_layouts,
        "scanner": scanner,
        "writer": writer,
    }
    if request.param == "interpreted":
        with patch.dict(sys.modules):
            for name, installed in modules.items():
                source = files("gateways.wire.fix") / f"{name}.py"
                spec = spec_from_file_location(installed.__name__, source)
                modules[name] = sys.modules[spec.name] = module_from_spec(spec)
                spec.loader.exec_module(modules[name])
        assert modules["writer"].checksum.__code__.co_filename.endswith("values.py")
    return SimpleNamespace(**modules)


def random_message(chance):
    """Its BeginString, and its fields from MsgType on."""
    fields = [(35, chance.choice([b"0", b"8", b"D", b"AE"]))]
    for _ in range(chance.randrange(25)):
        if chance.random() < 0.2:
            parts = [chance.choice([*TRAPS, chance.randbytes(5)]) for _ in range(4)]
            data = b"".join(parts[: chance.randint(1, 4)])
            length_tag, data_tag = chance.choice(DATA_FIELDS)
            fields += [(length_tag, b"%d" % len(data)), (data_tag, data)]
        else:
            value = bytes(chance.choices(NOT_SOH, k=chance.choice([1, 2, 8, 60])))
            fields.append((chance.choice(PLAIN_TAGS), value))
    return chance.choice([FIX42, FIX44, FIXT11]).encode(), fields


def by_simplefix(begin_string, fields):
    built = simplefix.FixMessage()
    for tag, value in [(8, begin_string), *fields]:
        built.append_pair(tag, value)
    return built.encode()


@pytest.mark.parametrize("seed", range(3))
def test_it_reads_a_stream_as_simplefix_does(codec, seed):
    chance = random.Random(seed)
    encoded = [by_simplefix(*random_message(chance)) for _ in range(150)]
    stream, place, found = b"".join(encoded), 0, []
    reader = codec.scanner.Scanner()
    while place < len(stream):
        size = chance.choice([1, 2, 7, 100, 3_000])
        reader.feed(stream[place : place + size])
        place += size
        found += iter(reader.next_message, None)

    assert [ours.raw for ours in found] == encoded
    for ours in found:
        parser = simplefix.FixParser()
        parser.append_buffer(ours.raw)
        theirs = parser.get_message()
        assert [(tag, ours.value_at(at)) for at, tag in enumerate(ours.layout.tags)] == list(theirs)
        for tag in PLAIN_TAGS:
            assert ours.value(tag) == (theirs.get(tag) or b"")


@pytest.mark.parametrize("seed", range(3))
def test_it_writes_the_bytes_that_simplefix_does(codec, seed):
    chance = random.Random(seed)
    out = codec.writer.FixWriter()
    for _ in range(150):
        begin_string, fields = random_message(chance)
        number = chance.randrange(10 ** chance.randint(1, 18))
        for tag, value in fields:
            out.value(tag, value)
        out.number(34, number)
        out.frame(begin_string, out.take())
        assert out.take() == by_simplefix(begin_string, [*fields, (34, number)])


def test_prices_are_what_decimal_makes_them(codec):
    chance = random.Random(1)
    out = codec.writer.FixWriter()
    for _ in range(1_000):
        price, qty = chance.randrange(2 ** chance.randint(1, 31)), chance.randint(1, 10**7)
        out.price(44, price)
        spelled = out.take()[3:-1]
        assert Decimal(spelled.decode()) == Decimal(price) / 10_000
        padded = b"0" * chance.randrange(20) + spelled + b"0" * chance.randrange(20)
        assert codec.values.read_fixed(padded, 0, len(padded), 4) == price

        value = price * qty + chance.randrange(qty)
        out.average_price(6, value, qty)
        average = (Decimal(value) / qty / 10_000).quantize(Decimal("1e-8"), ROUND_HALF_UP)
        assert Decimal(out.take()[2:-1].decode()) == average


def test_long_numbers_are_read_truly_or_not_at_all(codec):
    for number in [base + step for base in (10**17, 10**18, 2**63, 2**64) for step in (-1, 0, 100)]:
        raw = b"%d" % number
        assert codec.values.read_digits(raw, 0, len(raw)) == (number if number < 10**18 else -1)
        assert codec.values.read_fixed(raw, 0, len(raw), 4) == -1


def test_times_are_what_datetime_makes_them(codec):
    chance = random.Random(1)
    timestamps = codec.writer.TimestampFormatter(52)
    for _ in range(2_000):
        second, nanos = chance.randrange(2**32), chance.randrange(10**9)
        raw = f"{datetime.fromtimestamp(second, UTC):%Y%m%d-%H:%M:%S}.{nanos:09}".encode()
        assert codec.values.read_timestamp_s(raw, 0, len(raw)) == second
        assert timestamps.value(second * 10**9 + nanos) == raw[:-6]


def test_a_time_is_not_mistaken_for_the_one_before(codec):
    """Each differs from its neighbour in one byte."""
    first = b"20260311-14:30:05"
    for place in range(len(first)):
        for byte in b"0129:-\x00":
            raw = first[:place] + bytes([byte]) + first[place + 1 :]
            for spelled in (first, raw, raw):
                assert codec.values.read_timestamp_s(spelled, 0, 17) == seconds_by_datetime(spelled)


def seconds_by_datetime(raw):
    try:
        moment = datetime.strptime(raw.decode(), "%Y%m%d-%H:%M:%S").replace(tzinfo=UTC)
    except ValueError:
        return -1
    return max(0, int(moment.timestamp()))


def test_a_tag_is_found_among_hundreds_of_fields(codec):
    """Many of the tags share a slot, and some first come after the 255th field."""
    tags = [*range(5_000, 5_600), 11, 5_300, 11 + 256 * 40]
    fields = [(tag, b"%d" % place) for place, tag in enumerate(tags)]
    read = codec.fields.parse_message(by_simplefix(b"FIX.4.4", [(35, b"D"), *fields]))
    for tag in [*tags, 12, 5_600, 11 + 256]:
        assert read.text(tag) == (str(tags.index(tag)) if tag in tags else "")


@pytest.mark.parametrize(
    ("text", "spelled"),
    [("B1", b"B1"), ("a\x0158=b", b"a?58=b"), ("é\x01€\ud800", b"\xe9???")],
    ids=["plain", "delimiter", "beyond_ascii"],
)
def test_text_stays_within_its_field(codec, text, spelled):
    out = codec.writer.FixWriter()
    out.text(58, text)
    assert out.take() == b"58=%b\x01" % spelled
