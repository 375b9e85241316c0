"""One user's bit error rate against SNR.

Usage: python ber_against_snr.py [DROPS]
"""

import sys

import linksim

scenario = linksim.Scenario(
    {
        "drops": sys.argv[1] if sys.argv[1:] else 2000,
        "bs": {"antennas": 4, "power": 1},
        "irs.elements": 10,
        "users.count": 1,
        "channel.direct": {"gain": 0.25, "correlation": 0},
        "channel.bs_irs": {"gain": 0.25, "rank": "one"},
        "channel.irs_user.gain": 0.25,
        "beamforming.method": "align",
    }
)
pilot_energy = scenario.users.pilot_power * scenario.frame.symbol_time
levels = range(-14, 3, 2)

# Data and training share one SNR, so two keys move together: a list of points, not a grid.
points = [
    {
        "users.noise": 10 ** (-level / 10),
        "training.noise": pilot_energy * 10 ** (-level / 10),
        "training.estimator": estimator,
    }
    for estimator in ("perfect", "mmse", "ls")
    for level in levels
]
study = linksim.sweep(scenario, points, metric="ber", precision="10%", progress=True)

figure = study.plot("ber", x="users.noise")
(axes,) = figure.axes
axes.invert_xaxis()
axes.set_xticks([30 - level for level in levels], [str(level) for level in levels])
axes.set_xlabel("SNR (dB)")
figure.savefig("ber_against_snr.png", dpi=130)

for point in study.points[levels.index(-6) :: len(levels)]:
    name, ber = point.values["training.estimator"], point.metrics["ber"].mean
    print(f"At -6 dB, {name} CSI gives a BER of {ber:.2g}.")
