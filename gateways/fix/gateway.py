"""Every member's session, connected or not. It hears the events and seals what each has sent."""

from functools import partial
from typing import Final, cast, final

from exchange.model.events import Event, OrderEvent
from gateways.access.rate_limit import Allowance
from gateways.fix.execution_reports import Reports
from gateways.fix.market_data import MarketData
from gateways.fix.member_session import STREAM_PREFIX, Account, Post
from gateways.fix.order_entry import OrderDesk
from gateways.fix.order_state import Reported
from gateways.fix.quotes import QuoteDesk
from gateways.fix.rejects import over_rate
from gateways.sequencer import Outlet, Release, Sequencer
from gateways.settings import Settings
from gateways.wire.fix import admin
from gateways.wire.fix.dictionary import Dictionary, dictionary_of
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Frames, Session
from gateways.wire.journal_records import Mark

_ORDER_EVENTS: Final[set[type]] = set(OrderEvent.__subclasses__())
_TRADING: Final = {"D", "F", "G", "H", "q", "s", "S", "i", "Z"}


@final
class FixGateway(Outlet):
    def __init__(self, sequencer: Sequencer, settings: Settings) -> None:
        self.sequencer: Final = sequencer
        self.comp_id: Final = settings.fix.comp_id
        self.accounts: Final[dict[str, Account]] = {}
        self._members: Final = {member.name: member for member in settings.members}
        self.allowances: Final = {
            m.name: Allowance(m.messages_per_second) for m in settings.members
        }
        self._drop_copies: Final[list[Account]] = []
        self._reports: Final = Reports(sequencer)
        self._orders: Final = OrderDesk(sequencer, self._reports)
        self._quotes: Final = QuoteDesk(sequencer)
        self._market_data: Final = MarketData(sequencer)
        self._touched: Final[list[Account]] = []
        self._marks: list[Mark] = []
        self._releases: list[Release] = []
        for stream, mark in sequencer.store.marks.items():
            if stream.startswith(STREAM_PREFIX):
                account = self.open(stream.removeprefix(STREAM_PREFIX), dictionary_of(mark.label))
                account.session.restore(mark.next_in, mark.next_out)
                account.delivered = mark.delivered

    def open(self, name: str, dictionary: Dictionary) -> Account:
        if name not in self.accounts:
            account = Account(Session(self.comp_id, name, dictionary), self._touched)
            self.accounts[name] = account
            if member := self._members.get(name):
                account.copies = set(member.drop_copy)
                account.is_told_steps = member.report_steps
                account.allowance = self.allowances[name]
            if account.copies:
                self._drop_copies.append(account)
        return self.accounts[name]

    def name(self) -> str:
        return "fix"

    def take(self, account: Account, message: Message) -> None:
        """Answer an application message. A fault in doing so is contained, and the member told."""
        self.sequencer.work += 1
        try:
            self._answer(account, message)
        except Exception as error:
            self.sequencer.contain(self.name(), error)
            self.recover([])
            text = "A fault in the exchange cut this request short; ask for the order's status"
            admin.send_business_reject(
                account.session, message, admin.OTHER, text, message.text(11)
            )

    def hear(self, events: list[Event]) -> None:
        """Write the reports. A fault in one of them costs no other."""
        for event in events:
            if type(event) in _ORDER_EVENTS:
                try:
                    self._report(cast(OrderEvent, event))
                except Exception as error:
                    self.sequencer.contain(self.name(), error)
                    self.recover([])
        if events and self._market_data.is_wanted:
            self._market_data.hear(events)

    def recover(self, events: list[Event]) -> None:
        for account in self._touched:
            account.session.abandon()

    def connect(self, account: Account, post: Post | None) -> None:
        """What the session has sent so far goes the old way, and the rest this way."""
        self._collect(account)
        account.post = post
        account.touch(self.sequencer.real_ns)
        if post is None:
            self._market_data.forget(account)

    def end_subscriptions(self, account: Account) -> None:
        """End the subscriptions of a session that reads too slowly, and tell it so."""
        self._market_data.end_all(account, "You read market data too slowly; subscribe again")

    def after_output(self, release: Release) -> None:
        self._releases.append(release)

    def seal(self, marks: list[Mark]) -> Release | None:
        self._market_data.publish()
        for account in self._touched:
            account.is_touched = False
            try:
                self._collect(account)
            except Exception as error:
                self.sequencer.contain(self.name(), error)
        self._touched.clear()
        marks.extend(self._marks)
        self._marks = []
        releases = self._releases
        if not releases:
            return None
        self._releases = []
        return releases[0] if len(releases) == 1 else partial(self._release_each, releases)

    def _answer(self, account: Account, message: Message) -> None:
        kind, session = message.type, account.session
        now_ns, backlog_ns = self.sequencer.steady_ns, self.sequencer.backlog_ns()
        is_over_rate = kind != "3" and account.allowance.is_over_rate(now_ns, backlog_ns)
        if account.copies and kind in _TRADING:
            text = "A drop-copy session cannot trade"
            admin.send_business_reject(
                session, message, admin.NOT_AUTHORIZED, text, message.text(11)
            )
        elif kind == "D" or kind == "F" or kind == "G" or kind == "s":
            self._orders.take(account, message, is_over_rate)
        elif kind == "H" and is_over_rate:
            # A refusal in an ExecutionReport would say that the order itself was rejected.
            text = over_rate(account).text
            admin.send_business_reject(session, message, admin.OTHER, text, message.text(11))
        elif kind == "H":
            self._orders.give_status(session, message)
        elif kind == "q":
            self._orders.cancel_all(account, message, is_over_rate)
        elif kind == "S" or kind == "i" or kind == "Z":
            self._quotes.take(account, message, is_over_rate)
        elif kind == "V" or kind == "e":
            self._market_data.take(account, message, is_over_rate)
        elif kind != "j" and kind != "3":
            text = f"AEMI takes no message of type {kind}"
            admin.send_business_reject(session, message, admin.UNSUPPORTED_TYPE, text)

    def _report(self, event: OrderEvent) -> None:
        """Send an event's report to the order's member, and to each drop copy of theirs."""
        real_ns = self.sequencer.real_ns
        order = Reported(event.order)
        self._reports.next_id()
        account = self.accounts.get(order.member)
        if account is not None:
            account.touch(real_ns)
            self._reports.tell(account, event, order)
        for copy in self._drop_copies:
            if copy is not account and (order.member in copy.copies or "*" in copy.copies):
                copy.touch(real_ns)
                self._reports.tell(copy, event, order)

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
                    b"" if frames.is_transient else frames.data,
                )
            )

    def _release_each(self, releases: list[Release]) -> None:
        for release in releases:
            self.sequencer.attempt(self.name(), release)
