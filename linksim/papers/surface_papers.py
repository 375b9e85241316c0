"""Two papers on other kinds of surface, from their stated settings. values/SOURCE.txt has more."""

import numpy as np

from linksim.papers.agreement import Within, WithinErrors
from linksim.papers.figures import Keys, PaperFigure
from linksim.timeline.records.own_metrics import EndedBlock

_ONE_LINK: Keys = {
    "bs.antennas": 1,
    "users.count": 1,
    "channel.bs_irs.rician_factor": 0,
    "training.estimator": "perfect",
    "beamforming.method": "gradient",
    "frame.coherence_time": "100 us",
}


def received(block: EndedBlock) -> dict[str, float]:
    watts = np.abs(block.channels.conj() @ block.precoder).item() ** 2
    return {"received_power": watts, "snr": watts / np.ravel(block.noise).item()}


def _nerini(curve: str, elements: float) -> Keys:
    connected = {"diagonal": 1, "n=2": 2, "n=4": 4, "full": int(elements)}[curve]
    return _ONE_LINK | {
        "bs.power": 10,
        "irs.kind": "beyond-diagonal",
        "irs.elements": int(elements),
        "irs.connected": connected,
        "channel.direct.gain": "-90.0601 dB",
        "channel.bs_irs.gain": "-63.9863 dB",
        "channel.irs_user.gain": "-42.6433 dB",
        "metrics.own": received,
    }


def _zhang(curve: str, elements: float) -> Keys:
    amplifiers = {"irs.amplifier_power": 1, "irs.amplifier_noise": "-100 dBm", "irs.max_gain": 1e30}
    return _ONE_LINK | {
        "irs.kind": curve,
        "irs.elements": int(elements),
        **({"bs.power": 1, **amplifiers} if curve == "active" else {"bs.power": 2}),
        "users.noise": "-100 dBm",
        "channel.direct.blocked": True,
        "channel.bs_irs.gain": "-70 dB",
        "channel.irs_user.gain": "-70 dB",
        "metrics.own": received,
    }


SURFACE_PAPERS = {
    figure.name: figure
    for figure in (
        PaperFigure(
            "nerini", "nerini", "received_power", "Elements N", _nerini,
            lambda _: [WithinErrors(4)], (400, 3000), title="Nerini, Shen and Clerckx",
            scaled=(1e6, "Mean received power (µW)"),
        ),
        PaperFigure(
            "zhang", "zhang", "snr", "Elements N", _zhang, lambda _: [Within(0.2, relative=False)],
            (300, 1500), title="Zhang, Dai et al. (2023)", scaled=(1, "Mean SNR (dB)"),
            decibels=True,
        ),
    )
}  # fmt: skip
