"""How near may a neighbouring cell be before orthogonal training is worth its time?

Usage: python cell_distance.py [DROPS]
"""

import sys

from matplotlib.figure import Figure

import linksim

drops = int(sys.argv[1]) if sys.argv[1:] else 200
METRES = [100, 150, 200, 300, 400, 600, 800, 1200, 1600] if drops > 4 else [200]
PILOTS, PATTERNS = {"cells.pilots": "orthogonal"}, {"cells.patterns": "orthogonal"}
SCHEMES = {
    "shared training": {},
    "orthogonal patterns": PATTERNS,
    "orthogonal pilots": PILOTS,
    "both orthogonal": PILOTS | PATTERNS,
    "no surfaces": {"irs.elements": 0},
}

scenario = linksim.Scenario(
    {"drops": drops, "beamforming.method": "gradient", "cells.offsets": [[METRES[0], 0]]}
)
places = [{"cells.offsets": [[metres, 0]]} for metres in METRES]
study = linksim.compare(scenario, SCHEMES, vary=places, metric="min_throughput", progress=True)

figure = Figure(figsize=(12, 3.8), layout="constrained")
LABELS = {
    "nmse_direct": "NMSE of the direct channel",
    "nmse_cascaded": "NMSE of the cascaded channel",
    "min_throughput": "Minimum throughput (bit/s/Hz)",
}
table = study.to_frame()
for axes, (metric, label) in zip(figure.subplots(1, 3), LABELS.items(), strict=True):
    for colour, (name, rows) in enumerate(table.groupby("scheme", sort=False)):
        axes.plot(METRES, rows[metric], f"C{colour}.-", label=name)
        band = rows[f"{metric}_low"], rows[f"{metric}_high"]
        axes.fill_between(METRES, *band, color=f"C{colour}", alpha=0.15)
    axes.set(xscale="log", xlabel="Distance between the two cells (m)", ylabel=label)
    axes.set_xticks(METRES[::2], map(str, METRES[::2]))
    axes.set_xticks([], minor=True)
    axes.set_yscale("log" if metric.startswith("nmse") else "linear")
figure.axes[2].legend(fontsize="small")
figure.savefig("cell_distance.png", dpi=120)

for metres, place in zip(METRES, places, strict=True):
    gains = {name: study.gain("min_throughput", name, "shared training", place) for name in SCHEMES}
    listed = (
        f"{name} {g.mean:+.1%} ± {g.high - g.mean:.1%}" for name, g in list(gains.items())[1:]
    )
    print(f"At {metres} m, against shared training: {', '.join(listed)}.")
