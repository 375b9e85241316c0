"""Which protocol wins at which speed and latency, and by how much over having no RIS?

Usage: python who_wins.py [DROPS]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import linksim

WAVELENGTH_M = 0.12  # 2.5 GHz
drops = int(sys.argv[1]) if sys.argv[1:] else 16
SPEEDS_M_S, LATENCIES_MS = ([0.03, 3, 30, 100], [1, 10, 100]) if drops > 4 else ([3], [5])
CYCLES, BLOCKS = ([0.04, 0.08, 0.13], 48) if drops > 4 else ([0.08], 4)
# A block must hold its pilots however fast the users are, and gains little by growing past these.
SHORTEST_S, LONGEST_S = [0.0005, 0.0008, 0.0016], [0.04, 0.1, 0.25]
JOINT = {"training.estimator": "joint"}
SCHEMES = {
    "paper": JOINT | {"tune": {"training.subphases": [1, 3, 6, 17]}},
    "two-timescale": JOINT
    | {"protocol.name": "two-timescale"}
    | {"tune": {"protocol.period": [4, 48], "training.subphases": [2, 6]}},
    "beam-sweep": {"protocol.name": "beam-sweep", "tune": {"protocol.beams": [1, 4]}},
    "tracking": {"protocol.name": "tracking", "tune": {"training.subphases": [1, 2, 4]}},
    "no RIS": {"protocol.name": "tracking", "irs.elements": 0},
}
system = linksim.Scenario(
    {"drops": drops, "beamforming.method": "gradient", "data.policy": "bridge"}
)

PANELS = {"All protocols": [], "With no tracking of the RIS's channels": ["tracking"]}
figure = Figure(figsize=(13, 5), layout="constrained")
panels = figure.subplots(1, 2, sharey=True)
shades = np.zeros((len(PANELS), len(SPEEDS_M_S), len(LATENCIES_MS)))


def mark_winner(study, latency, rates, axes, column, row):
    """Give its gain over no RIS, or NaN where its lead is not clear."""
    (winner, best), (second, _) = rates.nlargest(2).items()
    lead = study.gain("min_rate", winner, second, where={"backhaul.latency": latency})
    clear = lead.low is not None and lead.low > 0
    name = winner if clear else f"{winner} ≈ {second}"
    leads = {second: lead.mean, "no RIS": best / rates["no RIS"] - 1}
    gains = [f"{g:+.0%} on {rival}" for rival, g in leads.items() if rival != winner]
    heading = name.replace(" ≈", "\n≈")
    axes.text(column, row + 0.12, heading, ha="center", va="bottom", weight="bold", size="small")
    lines = "\n".join([f"{best:.2f} bit/s/Hz", *gains])
    axes.text(column, row + 0.08, lines, ha="center", va="top", size="small")
    print(f"At {SPEEDS_M_S[row]:g} m/s, {1e3 * latency:g} ms: {name}, {', '.join(gains)}.")
    return 100 * leads["no RIS"] if clear else np.nan


for row, speed in enumerate(SPEEDS_M_S):
    doppler = speed / WAVELENGTH_M
    seconds = np.clip(np.divide(CYCLES, doppler), SHORTEST_S, LONGEST_S).round(4)
    lengths = [{"frame.coherence_time": s, "blocks": BLOCKS} for s in sorted({*seconds.tolist()})]
    latencies = {"backhaul.latency": [f"{ms} ms" for ms in LATENCIES_MS]}
    scenario = system.set({"channel.doppler": doppler})
    study = linksim.compare(scenario, SCHEMES, latencies, lengths, progress=True)
    table = study.to_frame().pivot(index="backhaul.latency", columns="scheme", values="min_rate")
    for axes, shade, left_out in zip(panels, shades, PANELS.values(), strict=True):
        for column, (latency, rates) in enumerate(table.drop(columns=left_out).iterrows()):
            shade[row, column] = mark_winner(study, latency, rates, axes, column, row)
for axes, shade, title in zip(panels, shades, PANELS, strict=True):
    image = axes.imshow(shade, cmap="YlGn", vmin=0, vmax=80, origin="lower", aspect="auto")
    axes.set(facecolor="#DDDDDD", title=title, xlabel="RIS control latency (ms)")
    axes.set_xticks(range(len(LATENCIES_MS)), LATENCIES_MS)
panels[0].set_yticks(range(len(SPEEDS_M_S)), SPEEDS_M_S)
panels[0].set_ylabel("Speed at 2.5 GHz (m/s)")
figure.colorbar(image, label="The winner's gain over no RIS with prediction (%)")
figure.suptitle("The best net minimum rate. Grey: the lead's 95% interval includes zero.")
figure.savefig("who_wins.png", dpi=120)
