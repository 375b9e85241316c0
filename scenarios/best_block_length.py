"""How long should a block be, when users move?

Usage: python best_block_length.py [DROPS]
"""

import sys

import linksim

WAVELENGTH_M = 0.12  # 2.5 GHz
SPEEDS_M_S = [0.3, 0.9, 3]

scenario = linksim.Scenario(
    {
        "drops": sys.argv[1] if sys.argv[1:] else 150,
        "beamforming.method": "gradient",
        "backhaul.latency": "1 ms",
    }
)
dopplers = [speed / WAVELENGTH_M for speed in SPEEDS_M_S]
lengths = [f"{ms} ms" for ms in (5, 7, 10, 14, 20, 28, 40, 56, 80)]
vary = {"channel.doppler": dopplers, "frame.coherence_time": lengths}
study = linksim.sweep(scenario, vary, progress=True)
study.plot("min_rate", "best_block_length.png", x="frame.coherence_time")

for speed, doppler in zip(SPEEDS_M_S, dopplers, strict=True):
    points = [point for point in study.points if point.values["channel.doppler"] == doppler]
    best = max(points, key=lambda point: point.metrics["min_rate"].mean)
    print(
        f"At {speed:g} m/s, the best block tried is {best.values['frame.coherence_time'] * 1e3:g}"
        f" ms, with {best.metrics['min_rate'].mean:.2f} bit/s/Hz."
    )
