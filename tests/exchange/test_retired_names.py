"""`RetiredNames` is a set, however it stores a name."""

from random import Random
from uuid import UUID

from exchange.model.retired_names import RetiredNames

UUID_ENDING_IN_DIGITS = "3f2504e0-4f89-41d3-9a0c-0305e82c3301"


def any_name(chance):
    number = chance.randrange(3_000)
    uuid = str(UUID(int=Random(number).getrandbits(128)))
    return chance.choice(
        [f"{number}", f"B{number}", f"S{number:05}", f"é{number}x", uuid, uuid.upper()]
    )


def test_it_holds_what_a_set_does():
    chance, retired, expected = Random(1), RetiredNames(), set()
    for _ in range(20_000):
        name = any_name(chance)
        assert retired.contains(name) == (name in expected)
        if chance.random() < 0.5:
            retired.add(name)
            expected.add(name)
            assert retired.contains(name)


def test_a_long_counted_name_takes_a_bit_and_a_uuid_no_bitmap():
    retired = RetiredNames()
    for name in ("20260311-A-LONG-FIRM-AND-STRATEGY-12345", UUID_ENDING_IN_DIGITS):
        retired.add(name)
    assert list(retired.numbered) == ["20260311-A-LONG-FIRM-AND-STRATEGY-12"]
    assert retired.others == {UUID_ENDING_IN_DIGITS}


def test_a_uuid_in_a_bitmap_of_format_1_is_still_found():
    bits = bytearray((1 << 301).to_bytes(125, "little"))
    retired = RetiredNames()
    retired.load({UUID_ENDING_IN_DIGITS[:-3]: bits, "B7": bits}, ["X"])
    sought = [UUID_ENDING_IN_DIGITS, "B7301", "X", UUID_ENDING_IN_DIGITS[:-1] + "2", "B7302"]
    assert [retired.contains(name) for name in sought] == [True, True, True, False, False]
