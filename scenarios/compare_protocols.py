"""Three built-in protocols against Doppler, each at its own best settings.

who_wins.py adds tracking, and no RIS.

Usage: python compare_protocols.py [DROPS]
"""

import sys

import linksim

drops = int(sys.argv[1]) if sys.argv[1:] else 100
DOPPLERS_HZ = [0.5, 1, 2, 4, 8, 16] if drops > 4 else [16]
LENGTHS_MS = [4, 7, 10, 20, 40, 80, 160] if drops > 4 else [40]
SCHEMES = {
    "paper": {},
    "two-timescale": {"protocol.name": "two-timescale", "tune": {"protocol.period": [2, 4, 12]}},
    "beam-sweep": {"protocol.name": "beam-sweep", "tune": {"protocol.beams": [1, 4, 16]}},
}

scenario = linksim.Scenario({"drops": drops, "beamforming.method": "gradient"})
scenario = scenario.set({"backhaul.latency": "5 ms", "data.policy": "bridge"})
# Each drop has 12 blocks, so that every period fits it.
lengths = [{"frame.coherence_time": f"{ms} ms", "blocks": 12} for ms in LENGTHS_MS]
study = linksim.compare(scenario, SCHEMES, {"channel.doppler": DOPPLERS_HZ}, lengths, progress=True)
study.plot("min_rate", "compare_protocols.png")

for point in study.points:
    (scheme, doppler), rate = point.values.values(), point.metrics["min_rate"].mean
    print(f"At {doppler:g} Hz, {scheme} gives {rate:.2f} bit/s/Hz.")
