"""How much of a RIS's gain survives in a real system?

It starts from true channels and free control, and adds each real cost alone and then all together.
At each step, the RIS and the baseline without one each get their best protocol and settings.

Usage: python what_survives.py [DROPS]

The default is the quick form. More drops also try more settings. A run that was stopped goes on
from its folder in logs/.
"""

import sys
import warnings

import numpy as np
from matplotlib.figure import Figure

import linksim

# Put your own scenario here. Add your own protocol to the list as its class.
SITE = linksim.Scenario.load("street").set({"frame.bandwidth": "10 MHz", "users.noise": "-95 dBm"})
PROTOCOLS = ["paper", "two-timescale", "tracking"]

QUICK_DROPS = 24
drops = int(sys.argv[1]) if sys.argv[1:] else QUICK_DROPS
IDEAL = {"training.estimator": "perfect", "backhaul.latency": 0, "users.speed": None}
IDEAL |= {"blocks": 6, "warmup_blocks": 1}
IDEAL |= {"irs.elements": 16} if drops < 5 else {}
SPREADS = {"direct": "100 ns", "bs_irs": "30 ns", "irs_user": "30 ns"}
WIDE = {f"channel.{link}.delay_spread": spread for link, spread in SPREADS.items()}
CODE = {"adaptation": "outer-loop", "code": "ldpc-model", "retries": 3, "step": "1 dB"}
FAULTS = {"irs.phase_bits": 2, "irs.loss": "1 dB", "irs.phase_noise": "10 deg"}
BILL = {"amplifier_efficiency": 0.5, "bs": 1, "antenna": 1, "controller": 4.8, "element": "5 mW"}
# Each step's keys, and the choices that it opens. The quick form of "all" takes the first two.
STEPS = {
    "Pilots": (
        {"training.estimator": "joint"},
        {"protocol.name": PROTOCOLS, "training.subphases": [4, 2, 8, 16]},
    ),
    "Control latency": (
        {"backhaul.latency": "1 ms", "backhaul.rate": "1 Mbit/s"},
        {"data.policy": ["bridge", "wait"], "irs.phase_bits": [2, 3, 0]},
    ),
    "Motion": ({"users.speed": "3 km/h"}, {"frame.coherence_time": ["5 ms", "2.5 ms", "10 ms"]}),
    "A fair scheduler": ({"scheduling.policy": "proportional-fair"}, {}),
    "A wide band": (WIDE | {"frame.subbands": 8}, {}),
    "A real code": ({"link": CODE}, {}),
    "Real elements": (FAULTS | {"irs.stuck_share": "1%"}, {}),
    "A neighbouring cell": (
        {"cells.offsets": [[300, 0]]},
        {"cells.pilots": ["shared", "orthogonal"]},
    ),
    "Energy": ({"energy": BILL}, {}),
}
OF_THE_RIS = "training.subphases", "data.policy", "irs.phase_bits"


def compare(name, steps, metric, drops, longest=None):
    keys, choices = {}, {}
    for step in steps:
        keys, choices = keys | STEPS[step][0], choices | STEPS[step][1]
    choices = {key: values[:longest] for key, values in choices.items() if key not in keys}
    choices |= {"protocol.name": PROTOCOLS} if "Pilots" in steps else {}
    bare = {key: values for key, values in choices.items() if key not in OF_THE_RIS}
    if longest:  # Otherwise every length is tried.
        bare["training.pilot_symbols"] = [SITE.users.count * n for n in (1, 2, 4)][: longest + 1]
    schemes = {"RIS": {"tune": choices}, "no RIS": {"irs.elements": 0, "tune": bare}}
    scenario, out = SITE.set(IDEAL | keys | {"drops": drops}), f"logs/what-survives/{drops}/{name}"
    study = linksim.compare(scenario, schemes, metric=metric, out=out, progress=True)
    print(name, *(f"{point.values['scheme']}: {point.tuned}" for point in study.points), sep="\n  ")
    print(*(f"  {note}\n" for note in study.notes if "in its list" in note), sep="", end="")
    return study


# A step alone is cheap, and so gets more drops.
RATE, BITS_PER_JOULE, more = (
    "geometric_throughput",
    "energy_efficiency",
    drops * (8 if drops > 4 else 1),
)
gains = {}
for name, steps in ({"True channels, free control": []} | {step: [step] for step in STEPS}).items():
    metric = BITS_PER_JOULE if name == "Energy" else RATE
    gains[name] = compare(name, steps, metric, more).gain(metric, "RIS", "no RIS")
whole = compare("All", STEPS, RATE, drops, 1 if drops < 5 else 2 if drops <= QUICK_DROPS else None)
gains["All but energy"] = whole.gain(RATE, "RIS", "no RIS")
with warnings.catch_warnings():  # No choice here moves the power bill, so the tuning suits both.
    warnings.filterwarnings("ignore", ".*tuned for")
    gains["All together"] = whole.gain(BITS_PER_JOULE, "RIS", "no RIS")

mean, low, high = 100 * np.array([[g.mean, g.low, g.high] for g in gains.values()], dtype=float).T
figure = Figure(figsize=(7.5, 4.6), layout="constrained")
axes = figure.subplots()
colours = ["0.55", *["#56B4E9"] * len(STEPS), "#E69F00", "#E69F00"]
labels = [f"+ {name[0].lower()}{name[1:]}" if name in STEPS else name for name in gains]
hatches = ["//" * (name in ("Energy", "All together")) for name in gains]
bars = axes.barh(labels, mean, 0.7, xerr=[mean - low, high - mean], color=colours, hatch=hatches)
axes.bar_label(bars, fmt="%+.0f%%", padding=4)
axes.axvline(0, color="black", linewidth=0.8)
axes.margins(x=0.15)
axes.invert_yaxis()
axes.set_xlabel("The RIS's gain in geometric mean throughput (%)\nHatched: in energy efficiency")
axes.set_title("Each cost alone, and then all together", loc="left", fontsize="medium")
figure.savefig("what_survives.png", dpi=130)
for name, gain in gains.items():
    interval = (
        "unbounded" if None in (gain.low, gain.high) else f"{gain.low:+.0%} to {gain.high:+.0%}"
    )
    print(f"{name}: {gain.mean:+.0%} (95% interval: {interval}).")
