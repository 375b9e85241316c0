"""How long should a block be when users move, and does the surface still pay?

Usage: python best_block_length.py [DROPS]
"""

import sys

from matplotlib.figure import Figure

import linksim

WAVELENGTH_M = 0.12  # 2.5 GHz
drops = int(sys.argv[1]) if sys.argv[1:] else 150
SPEEDS_M_S = [0.3, 0.9, 3]
LENGTHS_MS = [3.5, 5, 7, 10, 14, 20, 28, 40, 56, 80] if drops > 4 else [5]
lengths = {"frame.coherence_time": [f"{ms} ms" for ms in LENGTHS_MS]}
# Training takes 3.4 ms with the surface, so only the baseline can use the shortest blocks.
choices = {"frame.coherence_time": ["1 ms", "2 ms", *lengths["frame.coherence_time"]]}

system = linksim.Scenario(
    {"drops": drops, "beamforming.method": "gradient", "backhaul.latency": "1 ms"}
)
figure = Figure(figsize=(11, 3.8), layout="constrained")
for speed, axes in zip(SPEEDS_M_S, figure.subplots(1, 3, sharey=True), strict=True):
    scenario = system.set({"channel.doppler": speed / WAVELENGTH_M})
    linksim.compare(scenario, vary=lengths, progress=True).plot("min_rate", axes=axes)
    axes.set_title(f"{speed:g} m/s")
    best = linksim.compare(scenario.set({"frame.coherence_time": "5 ms"}), tune=choices)
    for point in best.points:
        ms, rate = 1e3 * point.tuned["frame.coherence_time"], point.metrics["min_rate"].mean
        print(f"At {speed:g} m/s, {point.values['scheme']}: {ms:g} ms give {rate:.2f} bit/s/Hz.")
figure.savefig("best_block_length.png", dpi=130)
