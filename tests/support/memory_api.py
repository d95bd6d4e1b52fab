"""The control API with no socket."""

import asyncio
import json

from gateways.control import stream
from gateways.control.commands import run_command
from gateways.control.context import ApiContext
from gateways.control.tokens import OPERATOR
from gateways.server.drills import DrillRunner
from gateways.settings import Settings
from memory_exchange import XYZ


def context_of(exchange, sequencer=None, **keys):
    sequencer = sequencer or exchange.sequencer
    acceptor = exchange.acceptor
    perform = DrillRunner(sequencer, acceptor, []).perform
    settings = Settings.model_validate({"symbols": [XYZ], **keys})
    return ApiContext(
        settings, sequencer, perform, acceptor.transcripts, "token", acceptor.gateway.rate_limits
    )


def send(context, **keys):
    return run_command(context, OPERATOR, json.dumps(keys).encode())


class Client:
    """A WebSocket. It takes a message only when the test does."""

    def __init__(self, context, streams=None, holder=OPERATOR, token=b"token"):
        self.scope = {"subprotocols": []}
        self.asking, self.sent = asyncio.Queue(), asyncio.Queue()
        self.receive = self.asking.get
        streams = streams or stream.Streams(context)
        self.serving = asyncio.create_task(streams.serve(self, holder, token))

    async def accept(self, subprotocol):
        pass

    async def send_text(self, text):
        self.sent.put_nowait(json.loads(text))
        await self.sent.join()

    async def take(self):
        sample = await self.sent.get()
        self.sent.task_done()
        return sample

    async def leave(self):
        self.asking.put_nowait({"type": "websocket.disconnect"})
        await self.serving
