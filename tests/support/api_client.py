"""The control API, as the holder of one token sees it."""

import json
import time
from contextlib import closing
from http.client import HTTPConnection

from websockets.sync.client import connect

from command_line import PATIENCE_SECONDS
from running_exchange import TOKEN


class Api:
    def __init__(self, exchange, token=TOKEN):
        self.address = exchange.address("control")
        self.headers = {} if token is None else {"Authorization": f"Bearer {token}"}

    def fetch(self, path, body=None, **headers):
        """The response, with its body as `text`."""
        with closing(HTTPConnection(*self.address, timeout=PATIENCE_SECONDS)) as http:
            http.request("GET" if body is None else "POST", path, body, self.headers | headers)
            response = http.getresponse()
            response.text = response.read().decode()
            return response

    def get(self, path, status=200):
        return _answer(self.fetch(f"/api/{path}"), status)

    def send(self, line, status=200):
        """A command, spelled as after `aemi ctl`, but not checked on the way."""
        verb, *words = line.split()
        keys = dict(word.split("=", 1) if "=" in word else ("name", word) for word in words)
        return _answer(self.fetch("/api/commands", json.dumps({"command": verb, **keys})), status)

    def connect(self, **options):
        address = "ws://{}:{}/api/stream".format(*self.address)
        return connect(address, additional_headers=self.headers, proxy=None, **options)


def watch(stream, views):
    """The first message that answers this, the stream's first question."""
    stream.send(json.dumps(views))
    return read_until(stream, lambda sample: sample["asked"])[-1]


def read_until(stream, is_last):
    deadline = time.monotonic() + PATIENCE_SECONDS
    samples = []
    while not samples or not is_last(samples[-1]):
        assert time.monotonic() < deadline, samples[-3:]
        samples.append(json.loads(stream.recv(PATIENCE_SECONDS)))
    return samples


def _answer(response, status):
    assert response.status == status, response.text
    return json.loads(response.text)
