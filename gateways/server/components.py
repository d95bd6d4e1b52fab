"""Builds the gateways around one sequencer. No socket is opened, so a simulation can use it."""

from functools import partial

from exchange.model.commands import CancelAll
from gateways.away.connector import Connector
from gateways.fix.acceptor import Acceptor
from gateways.fix.admission import Admission, Scheduler
from gateways.fix.gateway import FixGateway
from gateways.journal.files import Journal
from gateways.journal.maintenance import JournalMaintenance
from gateways.journal.recovery import restore_diverged_symbols, restore_faulted_symbols
from gateways.marketdata.publisher import DatagramSender, Publisher
from gateways.sequencer import Sequencer
from gateways.server.apply_settings import apply_settings
from gateways.server.drills import DrillRunner
from gateways.settings import Settings


class Components:
    """The FIX gateway, feed publishers, away connectors, drills and journal maintenance."""

    def __init__(
        self,
        settings: Settings,
        sequencer: Sequencer,
        journal: Journal,
        scheduler: Scheduler,
        sender: DatagramSender,
    ) -> None:
        self.settings = settings
        self.sequencer = sequencer
        self.journal = journal
        self.gateway = FixGateway(sequencer, settings)
        admission = Admission(settings, self.gateway, scheduler)
        self.acceptor = Acceptor(self.gateway, admission, settings.fix.strict, scheduler)
        self.publishers = [
            Publisher(sequencer, "tape", sender, settings.feed.tape.numeric()),
            Publisher(sequencer, "depth", sender, settings.feed.depth.numeric()),
        ]
        self.connectors = [
            Connector(sequencer, market, settings.fix.comp_id)
            for market in settings.markets
            if market.connect is not None
        ]
        self.drill_runner = DrillRunner(sequencer, self.acceptor, self.publishers)
        self.maintenance = JournalMaintenance(sequencer, journal, settings.journal)
        sequencer.outlets.extend([self.gateway, *self.publishers, *self.connectors])
        sequencer.engine.elsewhere = settings.symbols_elsewhere()
        sequencer.on_fault = partial(restore_faulted_symbols, sequencer, journal)

    def recover(self, diverged: dict[str, str]) -> None:
        """Restore the symbols that diverged in replay, and start journal maintenance.

        Next, the caller lets the sequencer catch up with overdue timers, and calls `start`.
        """
        restore_diverged_symbols(self.sequencer, self.journal, diverged)
        self.maintenance.start()

    def start(self) -> None:
        """Apply the configuration, withdraw away quotes, and apply cancel-on-disconnect."""
        sequencer = self.sequencer
        apply_settings(self.settings, sequencer)
        # A restart counts as a disconnect for every member and away market.
        sequencer.begin()
        for connector in self.connectors:
            connector.withdraw_quotes()
        for member in self.settings.members:
            if member.cancel_on_disconnect and member.name in self.gateway.member_sessions:
                sequencer.submit(CancelAll(member.name))
        sequencer.commit()

    def tick(self) -> None:
        """Run each component's periodic work.

        Call this within a batch, about ten times a second.
        """
        attempt = self.sequencer.run_guarded
        self.acceptor.tick()
        for publisher in self.publishers:
            attempt(publisher.name(), publisher.tick)
        for connector in self.connectors:
            attempt(connector.name(), connector.tick)
        attempt("snapshots", self.maintenance.tick)

    def log_everyone_out(self) -> None:
        self.sequencer.begin()
        self.acceptor.log_everyone_out("The exchange is stopping")
        for connector in self.connectors:
            connector.log_out()
        self.sequencer.commit()

    def disconnect_everyone(self) -> None:
        """Close the connection of every member and away market that is still connected."""
        self.sequencer.begin()
        for link in list(self.acceptor.connections):
            link.drop()
        for connector in self.connectors:
            connector.disconnect()
        self.sequencer.commit()
