"""How long after each kind of failure a member trades again. docs/scaling.md has the method.

python tests/benchmarks/failover_time.py [RUNS [WORD]]

WORD chooses the failures that have it in their names.
"""

import sys
import time
from contextlib import ExitStack, redirect_stdout
from io import StringIO
from itertools import pairwise
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))

from nats_cluster import NatsCluster
from replicas import Pair
from resuming_member import ResumingMember

HARMS = {
    "leader killed": lambda leader, chief, other, stack: leader.kill(),
    "leader paused": lambda leader, chief, other, stack: stack.enter_context(leader.frozen()),
    "leader stopped": lambda leader, chief, other, stack: leader.process.terminate(),
    "NATS follower killed": lambda leader, chief, other, stack: other.kill(),
    "NATS leader killed": lambda leader, chief, other, stack: chief.kill(),
    "NATS leader stopped": lambda leader, chief, other, stack: chief.process.terminate(),
}


def measure(nats, pair, member, name):
    """The seconds until the member trades; and until NATS has a leader, if it has lost one."""
    nats.mend()
    leader, _ = pair.settle()
    chief = nats.leader_of(pair.stream)
    other = next(server for server in nats.servers if server is not chief)
    member.silence_s = 30 if "NATS" in name else 1
    with ExitStack() as stack, member.trading():
        time.sleep(1)
        began, known, elected_s = time.monotonic(), len(member.fill_times), 0
        HARMS[name](leader, chief, other, stack)
        if name == "NATS leader killed":
            nats.leader_of(pair.stream)
            elected_s = time.monotonic() - began
        if name.endswith("stopped"):
            (chief if "NATS" in name else leader).process.wait()
        member.wait_for_trades()
        time.sleep(1)
        # A few fills may be on their way when the harm is done, so the longest pause counts.
        times = [began, *(filled for _, filled in member.fill_times[known:])]
        pause_s, resumed = max((later - earlier, later) for earlier, later in pairwise(times))
    return (resumed - began if pause_s > 0.5 else pause_s), elected_s


def main(runs="5", word=""):
    with TemporaryDirectory() as folder, NatsCluster(Path(folder)) as nats:
        for number, name in enumerate(name for name in HARMS if word in name):
            home = Path(folder, str(number))
            with redirect_stdout(StringIO()), Pair(home, nats, f"P{number}") as pair:
                member = ResumingMember(pair.replicas, "FIRM")
                found = [measure(nats, pair, member, name) for _ in range(int(runs))]
            seconds = [total for total, _ in found]
            print(f"{name}: median {median(seconds):.1f} s;", *(f"{s:.2f}" for s in seconds))
            if any(elected for _, elected in found):
                print("  NATS's election:", *(f"{elected:.2f}" for _, elected in found))
            print(f"  {len(member.orders):,} orders", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
