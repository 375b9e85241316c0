"""Which protocol wins at which speed and latency, and by how much over having no surface?

Usage: python who_wins.py [DROPS]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import linksim

WAVELENGTH_M = 0.12  # 2.5 GHz
drops = int(sys.argv[1]) if sys.argv[1:] else 30
SPEEDS_M_S, LATENCIES_MS = ([0.3, 1, 3, 10], [1, 5, 20, 50]) if drops > 4 else ([3], [5])
CYCLES, BLOCKS = ([0.04, 0.08, 0.13], 48) if drops > 4 else ([0.08], 4)
JOINT = {"training.estimator": "joint"}
SCHEMES = {
    "paper": JOINT | {"tune": {"training.subphases": [1, 3, 6, 17]}},
    "two-timescale": JOINT
    | {"protocol.name": "two-timescale", "training.subphases": 6}
    | {"tune": {"protocol.period": [4, 48]}},
    "beam-sweep": {"protocol.name": "beam-sweep", "tune": {"protocol.beams": [1, 4]}},
    "tracking": {"protocol.name": "tracking", "tune": {"training.subphases": [1, 2, 4]}},
    "no IRS": {"protocol.name": "tracking", "irs.elements": 0},
}
system = linksim.Scenario(
    {"drops": drops, "beamforming.method": "gradient", "data.policy": "bridge"}
)

figure = Figure(figsize=(8.5, 5), layout="constrained")
axes, gains = figure.subplots(), np.zeros((len(SPEEDS_M_S), len(LATENCIES_MS)))
for row, speed in enumerate(SPEEDS_M_S):
    doppler = speed / WAVELENGTH_M
    lengths = [{"frame.coherence_time": round(c / doppler, 4), "blocks": BLOCKS} for c in CYCLES]
    latencies = {"backhaul.latency": [f"{ms} ms" for ms in LATENCIES_MS]}
    scenario = system.set({"channel.doppler": doppler})
    study = linksim.compare(scenario, SCHEMES, latencies, lengths, progress=True)
    table = study.to_frame().pivot(index="backhaul.latency", columns="scheme", values="min_rate")
    for column, (latency, rates) in enumerate(table.iterrows()):
        (winner, best), (second, next_best) = rates.nlargest(2).items()
        gain = gains[row, column] = best / rates["no IRS"] - 1
        lead = f"{best / next_best - 1:+.0%} on {second}"
        axes.text(column, row + 0.2, winner, ha="center", va="center", weight="bold")
        axes.text(column, row, f"{best:.2f} bit/s/Hz\n{lead}", ha="center", va="top", size="small")
        print(f"At {speed:g} m/s, {1e3 * latency:g} ms: {winner}, {lead}, {gain:+.0%} on no IRS.")
image = axes.imshow(100 * gains, cmap="YlGn", vmin=0, vmax=100, origin="lower", aspect="auto")
figure.colorbar(image, label="The winner's gain over no IRS with prediction (%)")
axes.set_xticks(range(len(LATENCIES_MS)), LATENCIES_MS)
axes.set_yticks(range(len(SPEEDS_M_S)), SPEEDS_M_S)
axes.set(xlabel="Backhaul latency (ms)", ylabel="Speed at 2.5 GHz (m/s)")
axes.set_title("The best net minimum rate, and its lead on the runner-up", size="medium")
figure.savefig("who_wins.png", dpi=130)
