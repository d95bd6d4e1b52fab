"""A partition's stream, lease and snapshot, as NATS holds them."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

import structlog
from msgspec import json
from nats.aio.client import Client
from nats.js import api
from nats.js.errors import APIError, BadRequestError, NotFoundError, ServerError

from gateways.journal.segments import JournalError
from gateways.replication import pieces
from gateways.replication.pieces import Piece
from gateways.replication.waiting import RETRY_S, TROUBLE, Overtaken
from gateways.settings import JournalSection

TIMEOUT_S = 1.0
PIECE_SIZE_MAX = 256 * 1024
# One read is replayed without a pause, and the lease must be looked at between two.
READ_COUNT_MAX = 256
READ_SIZE_MAX = 1024 * 1024
# The first that reads a batch with no consumer.
SERVER_VERSION_MIN = (2, 11)
_HEADERS_SIZE_MAX = 512
_WRITER = "Aemi-Writer"
_WRONG_LAST_SEQUENCE = 10071
_NAME_IN_USE = 10058
_NOT_CLUSTERED = 10074

log = structlog.get_logger()


class Stream:
    def __init__(self, client: Client, settings: JournalSection) -> None:
        self.name = f"AEMI_{settings.partition}"
        self._subject = f"aemi.{settings.partition}.journal"
        self._replicas = settings.replicas or (3 if len(settings.nats) >= 3 else 1)
        self.process_name = secrets.token_hex(8).encode()
        self._client = client
        self._js = client.jetstream(timeout=TIMEOUT_S)
        self._writer = secrets.token_hex(8)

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
                allow_direct=True,
                discard=api.DiscardPolicy.NEW,
                storage=api.StorageType.FILE,
            )
        except (BadRequestError, ServerError) as error:
            if error.err_code == _NOT_CLUSTERED:
                raise JournalError("NATS is not a cluster; set journal.replicas = 1") from None
            if error.err_code != _NAME_IN_USE:
                raise

    async def find(self) -> api.StreamInfo:
        """For a reader, which makes nothing."""
        try:
            return await self.info()
        except NotFoundError:
            raise JournalError(f"NATS has no stream {self.name}; check the partition") from None

    async def info(self) -> api.StreamInfo:
        return await self._js.stream_info(self.name)

    def piece_size_max(self) -> int:
        return min(PIECE_SIZE_MAX, self._client.max_payload - _HEADERS_SIZE_MAX)

    def begin_writing(self) -> None:
        """Under a new name, so that nothing from an earlier term passes for its own."""
        self._writer = secrets.token_hex(8)

    async def publish(self, piece: Piece, after: int) -> None:
        """It may be tried again: a copy is refused, and the first is then found in its place."""
        headers = {api.Header.EXPECTED_LAST_SEQUENCE.value: str(after), _WRITER: self._writer}
        try:
            await self._js.publish(self._subject, piece.encode(), TIMEOUT_S / 2, None, headers)
        except APIError as error:
            if error.err_code != _WRONG_LAST_SEQUENCE:
                raise
            if await self._writer_of(after + 1) != self._writer:
                raise Overtaken(0, "another process has written to the stream") from None

    async def _writer_of(self, sequence: int) -> str | None:
        """Raises while that message may still be on its way to the replicas."""
        try:
            return ((await self._js.get_msg(self.name, sequence)).headers or {}).get(_WRITER)
        except NotFoundError:
            if (await self.info()).state.last_seq in (sequence - 1, sequence):
                raise
            return None

    async def read(self, after: int) -> list[Piece]:
        """Some of the pieces that follow this one. Any replica answers, so they may be none.

        It needs no consumer, which could die with its server and not be made again in an election.
        """
        request = {"seq": after + 1, "next_by_subj": self._subject}
        request |= {"batch": READ_COUNT_MAX, "max_bytes": READ_SIZE_MAX}
        found: list[Piece] = []
        inbox = await self._client.subscribe(self._client.new_inbox())
        try:
            asked = f"$JS.API.DIRECT.GET.{self.name}"
            await self._client.publish(asked, json.encode(request), inbox.subject)
            while True:
                message = await inbox.next_msg(TIMEOUT_S)
                if (message.headers or {}).get("Nats-Sequence") != str(after + len(found) + 1):
                    return found
                found.append(pieces.decode(message.data))
        finally:
            await inbox.unsubscribe()

    async def purge(self, first_kept: int) -> None:
        await self._js.purge_stream(self.name, first_kept)


@asynccontextmanager
async def connected(settings: JournalSection, waits: bool) -> AsyncIterator[Stream]:
    """If it waits, it keeps trying until NATS answers. It reconnects for ever."""
    client = Client()
    causes: dict[type, str] = {}

    async def complain(error: Exception) -> None:
        cause = str(error) or "no answer"
        if waits and type(error) not in causes:
            log.warning("NATS is out of reach", cause=cause)
        causes[type(error)] = cause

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
                reconnect_time_wait=2 * RETRY_S,  # type: ignore[arg-type]
                max_reconnect_attempts=-1,
                ping_interval=1,
                max_outstanding_pings=3,
            )
    except TROUBLE as error:
        said = "; ".join(causes.values()) or str(error) or "no answer"
        raise JournalError(f"journal.nats cannot be reached: {said}") from None
    try:
        version = client.connected_server_version
        if (version.major, version.minor) < SERVER_VERSION_MIN:
            raise JournalError("journal.nats needs nats-server 2.11 or later")
        yield Stream(client, settings)
    finally:
        with suppress(*TROUBLE):
            async with asyncio.timeout(TIMEOUT_S):
                await client.close()
