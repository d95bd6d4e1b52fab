"""A partition's stream, lease and snapshot, as NATS holds them."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

import structlog
from nats.aio.client import Client
from nats.errors import Error
from nats.js import JetStreamContext, api
from nats.js.errors import APIError, BadRequestError, NotFoundError, ServerError

from gateways.journal.segments import JournalError
from gateways.replication import pieces
from gateways.replication.pieces import Piece
from gateways.settings import JournalSection

# What may pass if it is tried again.
TROUBLE = (Error, OSError)
RETRY_S = 0.2
TIMEOUT_S = 1.0
PIECE_SIZE_MAX = 256 * 1024
FETCH_MAX = 256
_HEADERS_SIZE_MAX = 512
_WRONG_LAST_SEQUENCE = 10071
_NAME_IN_USE = 10058
_NOT_CLUSTERED = 10074

log = structlog.get_logger()


class Overtaken(OSError):
    """Another process has written to the stream."""


class Stream:
    def __init__(self, client: Client, settings: JournalSection) -> None:
        self.name = f"AEMI_{settings.partition}"
        self._subject = f"aemi.{settings.partition}.journal"
        self._replicas = settings.replicas or (3 if len(settings.nats) >= 3 else 1)
        self._client = client
        self._js = client.jetstream(timeout=TIMEOUT_S)
        self._writer = secrets.token_hex(8)
        self._consumer: JetStreamContext.PullSubscription | None = None
        self._consumed = 0

    async def create(self) -> None:
        """Whatever is not there yet. The description tells this stream from a namesake."""
        js = self._js
        with suppress(NotFoundError):
            self.leases = await js.key_value(f"{self.name}_lease")
            self.snapshots = await js.object_store(f"{self.name}_snapshot")
            await self.info()
            return
        config: dict[str, Any] = {"replicas": self._replicas, "storage": api.StorageType.FILE}
        try:
            self.leases = await js.create_key_value(bucket=f"{self.name}_lease", **config)
            self.snapshots = await js.create_object_store(f"{self.name}_snapshot", **config)
            await js.add_stream(
                name=self.name,
                subjects=[self._subject],
                description=f"AEMI journal {secrets.token_hex(8)}",
                num_replicas=self._replicas,
                discard=api.DiscardPolicy.NEW,
                storage=api.StorageType.FILE,
            )
        except (BadRequestError, ServerError) as error:
            if error.err_code == _NOT_CLUSTERED:
                raise JournalError("NATS is not a cluster; set journal.replicas = 1") from None
            if error.err_code != _NAME_IN_USE:
                raise

    async def find(self) -> None:
        """For a reader, which makes nothing."""
        try:
            await self.info()
        except NotFoundError:
            raise JournalError(f"NATS has no stream {self.name}; check the partition") from None

    async def info(self) -> api.StreamInfo:
        return await self._js.stream_info(self.name)

    def piece_size_max(self) -> int:
        return min(PIECE_SIZE_MAX, self._client.max_payload - _HEADERS_SIZE_MAX)

    def begin_writing(self) -> None:
        """A publish that is tried again is stored once, as it has the same id."""
        self._writer = secrets.token_hex(8)

    async def publish(self, piece: Piece, after: int) -> None:
        headers = {
            api.Header.EXPECTED_LAST_SEQUENCE.value: str(after),
            api.Header.MSG_ID.value: f"{self._writer}.{after}",
        }
        try:
            await self._js.publish(self._subject, piece.encode(), TIMEOUT_S / 2, None, headers)
        except APIError as error:
            if error.err_code == _WRONG_LAST_SEQUENCE:
                raise Overtaken(0, "another process has written to the stream") from None
            raise

    async def read(self, after: int) -> list[Piece]:
        """Some of the pieces that follow this one. They may be none, if they are slow to come."""
        if self._consumer is None or self._consumed != after:
            await self.stop_reading()
            config = api.ConsumerConfig(
                deliver_policy=api.DeliverPolicy.BY_START_SEQUENCE,
                opt_start_seq=after + 1,
                ack_policy=api.AckPolicy.NONE,
                inactive_threshold=30,
                num_replicas=1,
                mem_storage=True,
            )
            self._consumer = await self._js.pull_subscribe(self._subject, None, self.name, config)
        found: list[Piece] = []
        with suppress(TimeoutError):
            for message in await self._consumer.fetch(FETCH_MAX, RETRY_S):
                if message.metadata.sequence.stream == after + len(found) + 1:
                    found.append(pieces.decode(message.data))
        self._consumed = after + len(found)
        return found

    async def stop_reading(self) -> None:
        consumer, self._consumer = self._consumer, None
        if consumer is not None:
            with suppress(*TROUBLE):
                await consumer.unsubscribe()

    async def purge(self, first_kept: int) -> None:
        await self._js.purge_stream(self.name, first_kept)


@asynccontextmanager
async def connected(settings: JournalSection, waits: bool) -> AsyncIterator[Stream]:
    """If it waits, it keeps trying until NATS answers. It reconnects for ever."""
    client, causes = Client(), {""}

    async def complain(error: Exception) -> None:
        if waits and (cause := type(error).__name__) not in causes:
            causes.add(cause)
            log.warning("NATS is out of reach", cause=str(error) or cause)

    async def recover() -> None:
        causes.clear()

    try:
        async with asyncio.timeout(None if waits else 5 * TIMEOUT_S):
            await client.connect(
                [url.get_secret_value() for url in settings.nats],
                error_cb=complain,
                reconnected_cb=recover,
                name=f"aemi {settings.partition}",
                connect_timeout=1,
                reconnect_time_wait=RETRY_S,  # type: ignore[arg-type]
                max_reconnect_attempts=-1,
                ping_interval=1,
                max_outstanding_pings=3,
            )
    except TROUBLE as error:
        raise JournalError(f"journal.nats cannot be reached: {str(error) or 'no answer'}") from None
    try:
        yield Stream(client, settings)
    finally:
        with suppress(*TROUBLE):
            async with asyncio.timeout(TIMEOUT_S):
                await client.close()
