"""Every member's session, connected or not. It hears the events and seals what each has sent."""

from collections.abc import Callable
from typing import Final, cast, final

from exchange.model import events
from exchange.model.events import Event, OrderEvent
from gateways.fix.orders import OrderDesk
from gateways.fix.reports import Reports
from gateways.sequencer import Release, Sequencer
from gateways.wire.fix.dictionary import Dictionary, dictionary_of
from gateways.wire.fix.session import Frames, Session, Stored
from gateways.wire.records import Mark

STREAM_PREFIX: Final = "fix:"
# Takes a batch's output for one connection, and returns what will send it.
Post = Callable[[list[Frames | Stored]], Release]

_ORDER_EVENTS: Final[set[type]] = set(events.OrderEvent.__subclasses__())


@final
class Account:
    def __init__(self, session: Session) -> None:
        self.session: Final = session
        self.stream: Final = STREAM_PREFIX + session.member
        self.post: Post | None = None
        # The first message that no connection has been given.
        self.delivered = 1
        self.is_touched = False


@final
class FixGateway:
    def __init__(self, sequencer: Sequencer, comp_id: str) -> None:
        self.sequencer: Final = sequencer
        self.comp_id: Final = comp_id
        self.accounts: Final[dict[str, Account]] = {}
        self._reports: Final = Reports(sequencer)
        self.desk: Final = OrderDesk(sequencer, self._reports)
        self._touched: list[Account] = []
        self._marks: list[Mark] = []
        self._releases: list[Release] = []
        for stream, mark in sequencer.store.marks.items():
            if stream.startswith(STREAM_PREFIX):
                account = self.open(stream.removeprefix(STREAM_PREFIX), dictionary_of(mark.label))
                account.session.restore(mark.next_in, mark.next_out)
                account.delivered = mark.delivered

    def open(self, member: str, dictionary: Dictionary) -> Account:
        if member not in self.accounts:
            self.accounts[member] = Account(Session(self.comp_id, member, dictionary))
        return self.accounts[member]

    def touch(self, account: Account) -> None:
        """Its session may send, or count a message, in this batch."""
        if not account.is_touched:
            account.is_touched = True
            account.session.now_ns = self.sequencer.real_ns
            self._touched.append(account)

    def hear(self, heard: list[Event]) -> None:
        for event in heard:
            if type(event) in _ORDER_EVENTS:
                order = cast(OrderEvent, event).order
                account = self.accounts.get(order.member)
                if account is not None:
                    self.touch(account)
                    self._reports.tell(account.session, cast(OrderEvent, event), order)

    def connect(self, account: Account, post: Post | None) -> None:
        """What the session has sent so far goes the old way, and the rest this way."""
        self._collect(account)
        account.post = post
        self.touch(account)

    def after_output(self, release: Release) -> None:
        self._releases.append(release)

    def seal(self, marks: list[Mark]) -> Release | None:
        for account in self._touched:
            account.is_touched = False
            self._collect(account)
        self._touched = []
        marks.extend(self._marks)
        self._marks = []
        releases = self._releases
        if not releases:
            return None
        self._releases = []
        return releases[0] if len(releases) == 1 else _in_turn(releases)

    def _collect(self, account: Account) -> None:
        session = account.session
        outbox = session.take_outbox()
        post = account.post
        if post is not None:
            account.delivered = session.next_out
            if outbox:
                self._releases.append(post(outbox))
        sent = [parcel for parcel in outbox if isinstance(parcel, Frames)]
        for frames in sent or [Frames(session.next_out, session.next_out, b"")]:
            self._marks.append(
                Mark(
                    account.stream,
                    session.dictionary.begin_string,
                    session.next_in,
                    frames.first,
                    frames.next,
                    account.delivered,
                    frames.data,
                )
            )


def _in_turn(releases: list[Release]) -> Release:
    def release_all() -> None:
        for release in releases:
            release()

    return release_all
