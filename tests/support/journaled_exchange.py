"""All the gateways and a real journal, with no socket or thread, on a clock that the test moves."""

from itertools import count

from exchange.model.command_syntax import parse_line
from gateways.journal.files import Journal
from gateways.journal.history import History
from gateways.journal.maintenance import InlineExecutor
from gateways.journal.recovery import JournalReplay
from gateways.sequencer import Sequencer
from gateways.server.components import Components
from gateways.settings import Settings
from memory_exchange import SECOND, START_NS, TICK_NS, XYZ, MemoryExchange


def assemble(settings, journal, clock, scheduler, sender, waits_for_flush):
    """As the server does. Returns the components, not yet started, and the symbols in doubt."""
    replay = JournalReplay(journal, settings.calendar, clock.now_ns())
    replay.catch_up()
    journal.open_for_writing()
    sequencer = Sequencer(replay.engine, journal, clock, waits_for_flush)
    components = Components(settings, sequencer, journal, scheduler, sender)
    components.maintenance.forks = False
    components.maintenance.background = InlineExecutor()
    return components, replay.diverged_symbols


class JournaledExchange(MemoryExchange):
    """Keywords are the configuration's keys. They may be changed in `keys` while it is down."""

    def __init__(self, folder, now_ns=START_NS, **keys):
        self.folder = folder
        self.keys = {"symbols": [XYZ], **keys}
        self.now_ns = now_ns
        self.journal = None
        self._order = count()

    def start(self):
        settings = Settings.model_validate(self.keys)
        self._calls = []
        self.journal = Journal(self.folder)
        clock = self.clock()
        self.components, self.diverged_symbols = assemble(
            settings, self.journal, clock, self, self, False
        )
        self.sequencer, self.acceptor = self.components.sequencer, self.components.acceptor
        self.engine = self.sequencer.engine
        self.components.recover(self.diverged_symbols)
        self.catch_up()
        self.components.start()
        return self

    def catch_up(self):
        """Does the driver's work, for as long as timers are overdue."""
        self.command()
        while self.sequencer.is_behind:
            self.wait(0.1)

    def kill(self):
        if self.journal is not None:
            self.journal.close()
            self.journal = None

    def terminate(self):
        self.components.log_everyone_out()
        self.components.disconnect_everyone()
        self.components.maintenance.finish()
        self.kill()

    def restart(self, down_s=0):
        self.kill()
        self.now_ns += down_s * SECOND
        return self.start()

    def command(self, *lines):
        """The events of the last."""
        self.sequencer.begin()
        events = [self.sequencer.submit(parse_line(line)) for line in lines]
        self.sequencer.commit()
        return events[-1] if events else []

    def wait(self, seconds):
        for _ in range(round(seconds * SECOND / TICK_NS)):
            self.now_ns += TICK_NS
            self.sequencer.begin()
            self.components.tick()
            self.sequencer.commit()
            self.settle()

    def recorded(self, kind):
        """The events of this kind that the journal holds."""
        entries = [entry for record in History(self.folder).records() for entry in record.entries]
        return [event for *_, caused in entries for event in caused if isinstance(event, kind)]

    def sendto(self, packet, address):
        """Nobody reads the feed."""
