"""A short, repeatable run of the trials that tests/fuzz runs at length."""

from hypothesis import given, settings
from hypothesis import strategies as st

from fix_fuzzing import STEP_SIZE, frame, try_scanner, try_session

PIECES = [b"8=FIX.4.2\x01", b"9=", b"5", b"\x01", b"35=0\x01", b"10=", b"000", b"95=3\x0196=", b"-"]
pieces = st.sampled_from([*PIECES, frame(b"FIX.4.2", b"35=0\x0134=2\x01")]) | st.binary(max_size=4)
repeatable = settings(derandomize=True, database=None, deadline=None)


@settings(repeatable, max_examples=300)
@given(st.lists(pieces, max_size=30).map(b"".join))
def test_the_scanner(data):
    try_scanner(data)


@settings(repeatable, max_examples=150)
@given(st.binary(min_size=10 * STEP_SIZE, max_size=40 * STEP_SIZE))
def test_a_session(data):
    try_session(data)
