"""Where along the room's long wall should the surface hang?

Usage: python where_to_place.py [DROPS]
"""

import sys

from matplotlib.figure import Figure

import linksim

drops = int(sys.argv[1]) if sys.argv[1:] else 200
XS = [0.25, 0.5, 1, 2, 3, 4, 6, 8, 10, 11.5] if drops > 4 else [1, 6]
places = {"irs.position": [[x, 10, 2] for x in XS]}
SCHEMES = {
    "directions unknown": {},
    "directions known": {"training.knows_sight_direction": True},
    "no surface": {"irs.elements": 0},
}
TRAINING = {"training.subphases": [1, 2, 4] if drops > 4 else [1]}

room = linksim.Scenario.load("room").set({"drops": drops, "blocks": 2, "data.policy": "bridge"})
figure = Figure(figsize=(11, 4), layout="constrained")
for bs_y, axes in zip((5, 9), figure.subplots(1, 2, sharey=True), strict=True):
    moved = room.set({"bs.position": [0, bs_y, 3]})
    linksim.compare(moved, SCHEMES, places, TRAINING, progress=True).plot(
        baseline="no surface", axes=axes
    )
    axes.set_title(f"BS {10 - bs_y} m from the long wall")
    best = linksim.compare(moved, SCHEMES, tune=places | TRAINING)
    for point in best.points[:2]:
        x, gain = point.tuned["irs.position"][0], best.gain("min_rate", point, "no surface").mean
        print(f"BS at y = {bs_y} m, {point.values['scheme']}: x = {x:g} m gains {gain:+.1%}.")
figure.savefig("where_to_place.png", dpi=130)
