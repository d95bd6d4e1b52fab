"""`/healthz` on a running exchange whose FIX port cannot take another session."""

import resource
import socket
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest

from command_line import PATIENCE_SECONDS, wait_until
from running_exchange import RunningExchange


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_port_that_cannot_accept_is_named_until_it_can(tmp_path):
    with ExitStack() as stack:
        exchange = stack.enter_context(RunningExchange(tmp_path))
        http = HTTPConnection(*exchange.address("control"), timeout=PATIENCE_SECONDS)
        stack.enter_context(closing(http))

        def health():
            http.request("GET", "/healthz")
            response = http.getresponse()
            return response.status, response.read().decode()

        assert health() == (200, '{"status":"ok"}')
        pid = exchange.process.pid
        limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, limits[1]))
        stack.enter_context(socket.create_connection(exchange.address("fix")))
        wait_until(lambda: health()[0] == 503, "the failure to show")
        assert "The FIX port cannot accept connections: Too many open files" in health()[1]
        resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
        wait_until(lambda: health()[0] == 200, "the port to recover")
