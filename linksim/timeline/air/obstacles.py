"""Blockage on the timeline: each change ends a data segment and is logged. Nobody is told."""

import numpy as np

from linksim.phy.blockage import Spells
from linksim.timeline.air.downlink import Downlink
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.trace.writer import EventLog


def come_and_go(
    clock: Clock, spells: Spells, until_ns: int, downlink: Downlink, log: EventLog
) -> Steps[None]:
    users, turns = np.nonzero(spells.changes < until_ns)
    blocked = (turns + spells.starts_blocked[users]) % 2 == 0
    times = spells.changes[users, turns].astype(np.int64)
    changes = [(0, user, True) for user in np.flatnonzero(spells.starts_blocked).tolist()]
    changes += zip(times.tolist(), users.tolist(), blocked.tolist(), strict=True)
    for time, user, is_blocked in sorted(changes, key=lambda change: change[0]):
        yield clock.at(time, Rank.SURFACE)
        downlink.catch_up()
        if log.detailed:
            log.emit("medium", "medium.blockage", user=user, blocked=is_blocked)
