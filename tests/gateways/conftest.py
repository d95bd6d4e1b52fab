import pytest
from structlog.testing import capture_logs

from journaled_exchange import JournaledExchange


@pytest.fixture
def log():
    with capture_logs() as lines:
        yield lines


@pytest.fixture
def journaled(tmp_path, cleanup, log):
    """Starts an exchange in this process, with these settings and a journal on disk."""

    def journaled(**keys):
        exchange = JournaledExchange(tmp_path / "data", **keys)
        cleanup.callback(exchange.kill)
        return exchange.start()

    return journaled
