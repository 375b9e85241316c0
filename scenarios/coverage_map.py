"""Where in the room does the surface help a user whose view of the BS is blocked?

Usage: python coverage_map.py [DROPS]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import linksim

drops = int(sys.argv[1]) if sys.argv[1:] else 16
STEP = 1 if drops > 4 else 6
XS, YS = np.arange(STEP / 2, 12, STEP), np.arange(STEP / 2, 10, STEP)
SCHEMES = {
    "No RIS": {"irs.elements": 0},
    "RIS, direction unknown": {},
    "RIS, direction known": {"training.knows_sight_direction": True},
}

# One user who stands still, behind a body that takes 20 dB.
blocked = {"channel.direct": {"offset_db": -20, "clear_time": None, "blocked_time": None}}
blocked |= {"users": {"count": 1, "speed": None}, "training.knows_sight_phase": False, "blocks": 1}
room = linksim.Scenario.load("room").set(blocked | {"drops": drops, "data.policy": "bridge"})
spots = {"users.positions": [[[x, y, 1]] for y in YS for x in XS]}
study = linksim.compare(room, SCHEMES, spots, {"training.subphases": [1, 4, 12]}, progress=True)

figure, table = Figure(figsize=(14, 4.2), layout="constrained"), study.to_frame()
for scheme, axes in zip(SCHEMES, figure.subplots(1, 3), strict=True):
    study.plot("min_rate", kind="map", baseline=2, where={"scheme": scheme}, axes=axes)
    axes.collections[0].set_clim(0, table["min_rate"].max())
    axes.set_title(scheme, pad=10)
    served = (table["min_rate"][table["scheme"] == scheme] >= 2).mean()
    print(f"{scheme}: {served:.0%} of the room gets 2 bit/s/Hz or more.")
figure.savefig("coverage_map.png", dpi=130)
