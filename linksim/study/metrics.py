"""The metrics: their names, meanings and units."""

from typing import Any

from attrs import asdict, frozen

from linksim.errors import InputError, nearest_hint, shown


@frozen
class Metric:
    """A mean and its 95% interval over drops. None was not measured. Only BER has the counts."""

    mean: float | None
    low: float | None
    high: float | None
    errors: int | None = None
    bits: int | None = None

    def to_dict(self) -> dict[str, Any]:
        fields = asdict(self)
        if self.bits is None:
            del fields["errors"], fields["bits"]
        return fields


@frozen
class Meaning:
    label: str
    unit: str = ""
    logarithmic: bool = False

    def axis_label(self) -> str:
        """Plots show times in milliseconds."""
        unit = "ms" if self.unit == "s" else self.unit
        return f"{self.label} ({unit})" if unit else self.label


METRICS = {
    "min_rate": Meaning("Net minimum rate", "bit/s/Hz"),
    "sum_rate": Meaning("Net sum rate", "bit/s/Hz"),
    "ber": Meaning("Bit error rate", logarithmic=True),
    "nmse_direct": Meaning("NMSE of the direct channel", logarithmic=True),
    "nmse_cascaded": Meaning("NMSE of the cascaded channel", logarithmic=True),
    "late_share": Meaning("Share of blocks with late phases"),
    "control_delay": Meaning("Mean control delay", "s"),
    "control_delay_median": Meaning("Median control delay", "s"),
    "control_delay_p99": Meaning("99th percentile of the control delay", "s"),
    "retransmissions": Meaning("Retransmissions per block"),
    "iterations": Meaning("Optimiser iterations per block"),
    "training_share": Meaning("Share of the block in training"),
    "computing_share": Meaning("Share of the block in computing"),
    "backhaul_share": Meaning("Share of the block waiting for the backhaul"),
    "switching_share": Meaning("Share of the block waiting for the surface"),
    "data_share": Meaning("Share of the block carrying data"),
    "idle_share": Meaning("Share of the block off the symbol grid"),
}


def meaning_of(name: str) -> Meaning:
    if not isinstance(name, str) or name not in METRICS:
        raise InputError(f"metric = {shown(name)}: {nearest_hint(str(name), METRICS)}")
    return METRICS[name]
