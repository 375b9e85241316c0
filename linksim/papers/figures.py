"""Each figure of the paper: the scenario behind every point, and the agreement that we ask for."""

import csv
import math
import re
from collections.abc import Callable
from pathlib import Path

from attrs import frozen

from linksim.papers.agreement import (
    Flattens,
    MatchesClosedForm,
    PeaksEarly,
    RootMeanSquare,
    Rule,
    Within,
)
from linksim.scenario.text.loading import read_scenario

Keys = dict[str, object]

_PILOT_ENERGY_J = 50e-6
_POWER_W = 5.0
_MEASURABLE_BER = 1e-3


@frozen
class PaperFigure:
    """`keys(curve, x)` is a point's scenario; None leaves the point out.

    `drops` is (quick, full). Figures with the same `study` share one sweep.
    x_label: one, or one for each curve, which then gets a panel of its own.
    target: what every point should give, where the paper's values are settings.
    scaled: a factor on the metric, and the name of the product. It may be in `decibels`.
    """

    name: str
    study: str
    metric: str
    x_label: str | dict[str, str]
    keys: Callable[[str, float], Keys | None]
    rules: Callable[[str], list[Rule]]
    drops: tuple[int, int]
    title: str = ""
    target: float | None = None
    scaled: tuple[float, str] = (1.0, "")
    decibels: bool = False

    def as_plotted(self, value: float | None) -> float | None:
        if not value:
            return value
        return 10 * math.log10(value) if self.decibels else value * self.scaled[0]

    def plotted(self) -> dict[str, dict[float, float]]:
        curves = values_of(self.name)
        if self.target is None:
            return curves
        return {curve: dict.fromkeys(values, self.target) for curve, values in curves.items()}

    def drops_at(self, paper_value: float, quick: bool) -> int:
        """A BER gets drops where they narrow its interval most: at the rarest that we judge."""
        drops = self.drops[not quick]
        if self.metric != "ber":
            return drops
        share = (_MEASURABLE_BER / paper_value) ** 0.5 if paper_value >= _MEASURABLE_BER else 0.1
        return math.ceil(drops * share)


def values_of(figure: str) -> dict[str, dict[float, float]]:
    """The paper's values, by curve and x."""
    curves: dict[str, dict[float, float]] = {}
    with (Path(__file__).parent / "values" / f"{figure}.csv").open(newline="") as file:
        for curve, x, y in list(csv.reader(file))[1:]:
            curves.setdefault(curve, {})[float(x)] = float(y)
    return curves


def is_theory(curve: str) -> bool:
    return "theory" in curve


def _named(curve: str) -> Keys:
    """The keys that a curve's name spells out."""
    keys: Keys = {}
    for word in curve.replace("-dft", "").split():
        size = {"S": "training.subphases", "N": "irs.elements", "M": "bs.antennas"}.get(word[0])
        if size:
            keys[size] = int(word[2:])
        elif word in ("perfect", "ls", "mmse"):
            keys["training.estimator"] = word
        elif word in ("ao", "com"):
            keys["beamforming.method"] = word
        elif word == "on-off":
            keys["training.pattern"] = word
        elif word == "no-irs":
            keys["irs.elements"] = 0
        elif word == "correlated":
            keys["channel.direct.correlation"] = keys["channel.irs_user.correlation"] = 0.95
        elif re.fullmatch(r"1e-\d+", word):
            keys["training.noise"] = float(word)
    return keys


def _small_system(gain: float) -> Keys:
    gains = {f"channel.{link}.gain": gain for link in ("direct", "bs_irs", "irs_user")}
    return {
        "bs.antennas": 4,
        "irs.elements": 10,
        "users.count": 1,
        "channel.bs_irs.rank": "one",
        "channel.direct.correlation": 0,
        "beamforming.method": "align",
        **gains,
    }


def _fig2(curve: str, noise: float) -> Keys:
    return _small_system(1) | _named(curve) | {"training.noise": noise}


def _fig3(link: str) -> Callable[[str, float], Keys]:
    return lambda curve, gain: _fig2(curve, 5e-4) | {f"channel.{link}.gain": gain}


def _fig4(curve: str, snr_db: float) -> Keys:
    snr = 10 ** (snr_db / 10)
    noises = {"users.noise": _POWER_W / snr, "training.noise": _PILOT_ENERGY_J / snr}
    return _small_system(0.25) | _named(curve) | noises


def _fig6(curve: str, distance: float) -> Keys:
    return read_scenario("single-user") | _named(curve) | {"users.positions": [[distance, 10]]}


def _fig7(curve: str, subphases: float) -> Keys | None:
    keys = _named(curve)
    # At S = N the paper inverts a singular matrix.
    return None if subphases == keys["irs.elements"] else keys | {"training.subphases": subphases}


def _fig8(curve: str, elements: float) -> Keys:
    return {"irs.elements": elements, **_named(curve)}


def _fig9(curve: str, iteration: float) -> Keys:
    return _named(curve) | {"beamforming.max_iterations": iteration}


def _nmse_rules(simulated_points: int) -> Callable[[str], list[Rule]]:
    simulated: list[Rule] = [MatchesClosedForm(simulated_points), Within(0.2)]
    return lambda curve: [Within(1e-9)] if is_theory(curve) else simulated


def _ber_rules(curve: str) -> list[Rule]:
    if not curve.startswith("mmse"):
        return [Within(0.1, floor=_MEASURABLE_BER)]
    return [
        Within(0.1, floor=_MEASURABLE_BER, span=(-10, math.inf), remark="from -10 dB"),
        Within(0.2, span=(-math.inf, -11), remark="up to -11 dB"),
    ]


_NOISE = "Training noise (J)"
_NEAR = Within(0.1, relative=False)

FIGURES = {
    figure.name: figure
    for figure in (
        PaperFigure("fig2a", "fig2", "nmse_direct", _NOISE, _fig2, _nmse_rules(66), (150, 1000)),
        PaperFigure("fig2b", "fig2", "nmse_cascaded", _NOISE, _fig2, _nmse_rules(66), (150, 1000)),
        PaperFigure("fig3a", "fig3a", "nmse_direct", "Gain of the direct link",
                    _fig3("direct"), _nmse_rules(120), (80, 500)),
        PaperFigure("fig3b", "fig3b", "nmse_cascaded", "Gain of the cascaded link",
                    _fig3("irs_user"), _nmse_rules(120), (80, 500)),
        PaperFigure("fig4", "fig4", "ber", "SNR (dB)", _fig4, _ber_rules, (2000, 14000)),
        PaperFigure("fig6", "fig6", "min_rate", "User's distance along the x axis (m)", _fig6,
                    lambda _: [RootMeanSquare(0.25), Within(0.5, relative=False)], (100, 600)),
        PaperFigure("fig7", "fig7", "min_rate", "Sub-phases S", _fig7,
                    lambda _: [PeaksEarly(), _NEAR], (40, 250)),
        PaperFigure("fig8", "fig8", "min_rate", "Elements N", _fig8,
                    lambda _: [Within(0.1)], (30, 200)),
        PaperFigure("fig9", "fig9", "min_rate", "Iteration", _fig9,
                    lambda _: [_NEAR, Flattens()], (50, 300)),
    )
}  # fmt: skip

# Misses that we understand: the figure, the curve, and the x values that the cause explains.
KNOWN_CAUSES: dict[tuple[str, str], tuple[set[float], str]] = {
    (name, "ls-dft theory S=11"): ({0.05}, "the paper plots 17.18; its own formula gives 18.18")
    for name in ("fig3a", "fig3b")
}
