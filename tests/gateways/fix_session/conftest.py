import pytest

from memory_exchange import MemoryExchange


@pytest.fixture
def exchange():
    """In memory, in virtual time. It lists XYZ; FIRM is a member, and guests may log on."""
    return MemoryExchange(members=[{"name": "FIRM"}])


@pytest.fixture
def member(exchange):
    """Logged on in FIX 4.2, with no heartbeats. Each side's next number is 2."""
    return exchange.member("FIRM")
