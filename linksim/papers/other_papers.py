"""Three other papers, from their stated settings alone. values/SOURCE.txt credits them."""

import math

from linksim.papers.agreement import Within
from linksim.papers.figures import Keys, PaperFigure, values_of

_NO_FADING = 1e12
_SAGGESE_BAND_HZ, _SAGGESE_SLOT_S = 180e3, 0.5e-3


def _link(name: str, **keys: object) -> Keys:
    return {f"channel.{name}.{key}": value for key, value in keys.items()}


def _jiang(curve: str, x: float) -> Keys:
    snr_db, users = (x, 3) if curve == "power" else (110, x)
    hop = {"loss_db": 30, "exponent": 2.2, "offset_db": 0, "rician_factor": 10}
    return {
        "bs.position": [100, -100, 0],
        "bs.power": 1,
        "irs.elements": 100,
        "irs.rows": 10,
        "irs.position": [0, 0, 0],
        "irs.facing": [1, 0, 0],
        "users.count": users,
        "users.region": [[5, 35], [-35, 35]],
        "users.height": -20,
        "users.noise": 10 ** (-snr_db / 10),
        **_link("direct", loss_db=32.6, exponent=3.67, offset_db=0, correlation=0),
        **_link("bs_irs", rank="one", **hop),
        **_link("irs_user", **hop),
        "training.estimator": "perfect",
        "beamforming.objective": "sum-rate",
        "beamforming.method": "gradient",
        "frame.coherence_time": "1 ms",
    }


def _bjornson(curve: str, distance: float) -> Keys:
    """Each link's offset is the sum of its two antennas' gains."""
    carrier = math.log10(3)
    hop = {"loss_db": 28 + 20 * carrier, "exponent": 2.2}
    direct = {"loss_db": 22.7 + 26 * carrier, "exponent": 3.67}
    return {
        "bs.antennas": 1,
        "bs.power": f"{values_of('bjornson')[curve][distance]} dBm",
        "irs.elements": int(curve.removeprefix("N=")),
        "irs.position": [80, 0],
        "users.positions": [[distance, 10]],
        "users.noise": "-94 dBm",
        **_link("direct", offset_db=5, rician_factor=_NO_FADING, **direct),
        **_link("bs_irs", offset_db=10, rank="one", **hop),
        **_link("irs_user", offset_db=5, rician_factor=_NO_FADING, **hop),
        "training.estimator": "perfect",
        "beamforming.method": "align",
    }


def _saggese(curve: str, frame_ms: float) -> Keys:
    """Of the N + 5 + 2s slots, N + 1 are real pilots, 4 compute, and s go each way."""
    control = (1 if curve == "out-of-band" else 3) * _SAGGESE_SLOT_S
    noise = 10 ** ((-94 - 30) / 10)
    return {
        "frame.coherence_time": frame_ms / 1e3,
        "frame.symbol_time": _SAGGESE_SLOT_S,
        "bs.antennas": 1,
        "bs.position": [20, 5, 5],
        "bs.power": "24 dBm",
        "bs.processing_time": 4 * _SAGGESE_SLOT_S,
        "irs.elements": 100,
        "irs.rows": 10,
        "irs.position": [0, 0, 0],
        "users.count": 1,
        "users.region": [[-10, 10], [0, 20], [-20, 0]],
        "users.pilot_power": "24 dBm",
        "users.noise": noise,
        "channel.carrier": "3 GHz",
        "channel.direct.blocked": True,
        **_link("bs_irs", model="free-space", offset_db=12.85, rank="one"),
        **_link("irs_user", model="free-space", offset_db=2.15, rician_factor=_NO_FADING),
        "training.estimator": "ls",
        "training.noise": noise / _SAGGESE_BAND_HZ,
        "beamforming.method": "gradient",
        "backhaul.latency": control,
        "backhaul.ack_latency": control,
    }


OTHER_PAPERS = {
    figure.name: figure
    for figure in (
        PaperFigure(
            "jiang", "jiang", "sum_rate",
            {"power": "Power over noise (dB), K = 3", "users": "Users K, at 110 dB"},
            _jiang, lambda _: [Within(0.03)], (1200, 6000), title="Jiang, Cheng and Yu (2021)",
        ),
        PaperFigure(
            "bjornson", "bjornson", "min_rate", "User's distance along the x axis (m)", _bjornson,
            lambda _: [Within(0.01, relative=False)], (2, 2),
            title="Björnson, Özdogan and Larsson (2020), at their powers", target=4.0,
        ),
        PaperFigure(
            "saggese", "saggese", "min_rate", "Frame (ms)", _saggese, lambda _: [Within(0.02)],
            (600, 4000), title="Saggese et al.",
            scaled=(_SAGGESE_BAND_HZ / 1e6, "Throughput (Mbit/s)"),
        ),
    )
}  # fmt: skip
