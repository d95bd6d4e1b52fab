from contextlib import ExitStack
from itertools import count

import pytest

pytest.register_assert_rewrite(
    "command_line",
    "fix_member",
    "itch_reader",
    "memory_feed",
    "mixed_history",
    "mold_receiver",
    "quickfix_member",
    "raw_member",
    "running_exchange",
)

from command_line import SHARED  # noqa: E402
from fix_member import FIX42  # noqa: E402
from raw_member import RawMember  # noqa: E402
from running_exchange import RunningExchange  # noqa: E402


@pytest.fixture(scope="session")
def shared():
    """Material that is not ours to distribute, kept beside the repository."""
    if not SHARED.is_dir():
        pytest.skip("needs ../shared, beside the repository")
    return SHARED


@pytest.fixture
def cleanup():
    """Undoes things last first, so that members leave before their exchange does."""
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def configure(tmp_path, cleanup):
    """Makes an exchange that is not started yet. A traceback in its log fails the test."""
    numbers = count(1)

    def finish(exchange):
        exchange.kill()
        print(exchange.output())
        assert "Traceback" not in exchange.output()

    def configure(**settings):
        exchange = RunningExchange(tmp_path / f"exchange{next(numbers)}", **settings)
        cleanup.callback(finish, exchange)
        return exchange

    return configure


@pytest.fixture
def serve(configure):
    """Starts an exchange with these settings."""
    return lambda **settings: configure(**settings).start()


@pytest.fixture
def exchange(serve):
    """Lists XYZ, last sold at 25.00, with no specialist and an empty book. Guests may log on."""
    return serve()


@pytest.fixture
def raw_member(cleanup):
    """Makes a RawMember, logged on unless told otherwise."""

    def raw_member(exchange, name, version=FIX42, *, log_on=True, **options):
        member = RawMember(exchange, name, version, **options)
        cleanup.callback(member.close)
        if log_on:
            member.log_on()
        return member

    return raw_member


@pytest.fixture
def quickfix_member(cleanup):
    """Makes a QuickFixMember and logs it on. Any Reject that it sends fails the test."""
    from quickfix_member import QuickFixMember  # slow to load, and few tests need it

    def quickfix_member(exchange, name, version=FIX42, **options):
        member = QuickFixMember(exchange, name, version, **options)
        cleanup.callback(member.close)
        member.log_on()
        return member

    return quickfix_member
