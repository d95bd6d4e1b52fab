"""Answering a member's order messages."""

from typing import Final, final

from exchange.model.commands import AskStatus, Command, Reject
from exchange.model.events import Refused, StatusGiven
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.trading.checks import duplicate_name
from gateways.fix import requests
from gateways.fix.reports import Reports, reject_change
from gateways.sequencer import Sequencer
from gateways.wire.fix import admin
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session


@final
class OrderDesk:
    """What is accepted is reported as its events are heard. Only refusals are answered here."""

    def __init__(self, sequencer: Sequencer, reports: Reports) -> None:
        self._sequencer: Final = sequencer
        self._reports: Final = reports

    def take(self, session: Session, message: Message) -> None:
        kind = message.type
        if kind == "D" or kind == "F" or kind == "G":
            self._take_order(session, message)
        elif kind == "H":
            self._give_status(session, message)
        elif kind != "j":
            text = f"AEMI takes no message of type {kind}"
            admin.send_business_reject(session, message, admin.UNSUPPORTED_TYPE, text)

    def _take_order(self, session: Session, message: Message) -> None:
        names = self._sequencer.venue.ledger.member(session.member).names
        name = message.text(11)
        is_new = message.type == "D"
        order: Order | None = None if is_new else names.get(message.text(41))
        command: Command
        try:
            if name in names:
                if message.flag(97):
                    return
                raise duplicate_name(name)
            if is_new:
                command = requests.new_order(message, session)
            elif message.type == "F":
                command = requests.cancel(message, session, order)
            else:
                command = requests.replace(message, session, order)
        except Refusal as refusal:
            command = Reject(name, session.member, refusal.code, refusal.text)
        answer = self._sequencer.submit(command)[0]
        if type(answer) is Refused:
            if is_new:
                self._reports.reject_order(session, message, answer)
            else:
                reject_change(session, message, order, answer)

    def _give_status(self, session: Session, message: Message) -> None:
        question = AskStatus(message.text(11), session.member, message.text(55))
        answer = self._sequencer.submit(question)[0]
        if isinstance(answer, StatusGiven):
            self._reports.status(session, message, answer)
        elif isinstance(answer, Refused):
            self._reports.reject_order(session, message, answer)
