"""Scenarios drawn across all features: each passes the audit, or is refused for a known cause."""

import shutil

import numpy as np
import pytest
from helpers import LINKS, audited
from hypothesis import given, settings
from hypothesis import strategies as st

import linksim
from linksim.measures.columns import BUDGET_PARTS


class EveryOther(linksim.Protocol):
    def patterns(self, block):
        return None if block % 2 else super().patterns(block)

    def serve(self, bs):
        if bs.patterns is None:
            bs.transmit(bs.precode((yield from bs.pilot()), bs.prior.noise))
        else:
            yield from super().serve(bs)


def one(key, *values):
    return [{key: value} for value in values]


WIDE = {f"channel.{link}.delay_spread": "80 ns" for link in LINKS}
ACTIVE = {"irs.kind": "active", "irs.amplifier_power": "1 uW"}
PACKETS = {"link.adaptation": "outer-loop", "link.retries": 2, "link.feedback_time": "0.3 ms"}
PACKETS |= {"traffic": {"model": "poisson", "interval": "1 ms", "deadline": "4 ms"}}
FEATURES = {
    "surface": [
        ACTIVE, {"irs.kind": "star"}, {"irs.kind": "beyond-diagonal", "irs.connected": 2},
        {"irs.elements": 0}, {"irs.phase_bits": 2, "irs.min_amplitude": 0.4}, {"irs.group_size": 2},
        {"irs.states": [[1, 0], [0.7, 2], [0.8, 4]]},
    ],
    "faults": [{"irs.phase_noise": 0.2, "irs.stuck_share": 0.2, "irs.loss": "1 dB"}],
    "site": [
        {"irs.positions": [[0, 100], [30, 90]]},
        {"channel.direct.clear_time": "3 ms", "channel.direct.blocked_time": "2 ms"},
        {"channel.irs_user.rician_factor": 3, "training.knows_sight_direction": False},
    ],
    "motion": [{"channel.doppler": 20}, {"users.speed": 2, "channel.carrier": "3 GHz"}],
    "band": [WIDE | {"frame.subbands": 3}],
    "cells": [
        {"cells.offsets": [[150, 0]]},
        {"cells": {"offsets": [[0, 170]], "pilots": "orthogonal", "patterns": "orthogonal"}},
    ],
    "link": [PACKETS, {"link.adaptation": "margin"}, {"link.adaptation": "fixed", "link.mcs": 4}],
    "code": one("link.code", "ldpc", "ldpc-model"),
    "scheduler": one("scheduling.policy", "round-robin", "proportional-fair", "queue-weighted"),
    "energy": [{"energy": {"bs": 1, "element": 1e-3, "processor": 2, "message_bit": 1e-9}}],
    "protocol": [
        *one("protocol.name", "two-timescale", "beam-sweep", "tracking", EveryOther),
        {"protocol.name": "agent", "irs.positions": None},
    ],
    "estimator": one("training.estimator", "ls", "joint", "perfect"),
    "design": [
        {"beamforming.objective": "sum-rate"}, {"beamforming.precoder": "zf"},
        {"beamforming.robust": True}, *one("beamforming.method", "ao", "random"),
    ],
    "control": [
        {"backhaul": {"latency": "0.6 ms", "jitter": "1 ms", "loss": 0.3}, "data.policy": policy}
        for policy in ("wait", "bridge", "eager")
    ],
}  # fmt: skip
SMALL = {"bs.antennas": 3, "irs.elements": 4, "users.count": 2, "drops": 1, "blocks": 3}
SMALL |= {"frame.coherence_time": "8 ms", "frame.bandwidth": "300 kHz", "users.noise": "-90 dBm"}
SMALL |= {"beamforming.method": "gradient", "bs.iteration_time": "20 us"}
# Pairs that have no meaning.
REFUSALS = (
    "is for a passive surface", "beamforming.method = 'ao'", "designs for one flat band",
    "leave out it or cells.offsets", "an agent sees pilots",
    "'tracking' needs channel.doppler", "'beam-sweep' picks one beam",
)  # fmt: skip


def check(parts, seed):
    values = SMALL | {key: value for part in parts for key, value in part.items()} | {"seed": seed}
    if values.get("protocol.name") == "agent":
        size = {"active": 5, "star": 8, "beyond-diagonal": 6}.get(values.get("irs.kind"), 4)
        size //= values.get("irs.group_size", 1)
        values["protocol.agent"] = lambda seen: np.full(size, 0.3)
    shutil.rmtree("run", ignore_errors=True)
    try:
        metrics = audited(values).metrics
    except (
        linksim.InputError,
        linksim.DropError,
    ) as error:  # An own protocol is refused as it runs.
        lines = str(error).partition("\nReplay")[0].splitlines()
        if all(line.endswith(":") or any(cause in line for cause in REFUSALS) for line in lines):
            return
        raise
    assert sum(metrics[f"{part}_share"].mean for part in BUDGET_PARTS) == pytest.approx(1)


drawn = given(
    st.tuples(*(st.one_of(st.just({}), st.sampled_from(each)) for each in FEATURES.values())),
    st.integers(0, 99),
)
test_features_work_together = settings(max_examples=60)(drawn(check))
