"""A discrete-event link simulator for the RIS-assisted multi-user MISO downlink.

A RIS is a reconfigurable intelligent surface, also called an intelligent reflecting surface (IRS).
In names, `irs` is the RIS, `reflection` the vector of its reflection coefficients (its phase
shifts), and `backhaul` its control link from the base station (BS). A drop is one Monte Carlo
trial, of one or more coherence blocks. A net rate is an effective spectral efficiency: the rate
after the pilot and control overhead.

The names in `__all__` are the public interface. The modules beneath them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from linksim.errors import DropError, InputError, LinksimError, LinksimWarning
from linksim.version import VERSION

if TYPE_CHECKING:
    from linksim.api.baseline import without_irs
    from linksim.api.comparison import compare, tune
    from linksim.api.dataset import dataset
    from linksim.api.design import design
    from linksim.api.environment import Environment
    from linksim.api.export import export_channels
    from linksim.api.prediction import predict_nmse
    from linksim.api.results import Result, Study, load
    from linksim.api.runner import run, sweep
    from linksim.api.simulation import Simulation
    from linksim.api.worst import worst_blocks
    from linksim.beamforming.design import Design
    from linksim.measures.metrics import Metric
    from linksim.phy.estimate import Estimate
    from linksim.protocols.base import Protocol
    from linksim.scenario.scenario import Scenario
    from linksim.study.results import Point
    from linksim.timeline.bs.base_station import BaseStation
    from linksim.trace.reader import read_log

__version__ = VERSION
__all__ = [
    "BaseStation",
    "Design",
    "DropError",
    "Environment",
    "Estimate",
    "InputError",
    "LinksimError",
    "LinksimWarning",
    "Metric",
    "Point",
    "Protocol",
    "Result",
    "Scenario",
    "Simulation",
    "Study",
    "compare",
    "dataset",
    "design",
    "export_channels",
    "load",
    "predict_nmse",
    "read_log",
    "run",
    "sweep",
    "tune",
    "without_irs",
    "worst_blocks",
]

# Imported on first use, so that `linksim --help` and the log commands start at once.
_HOMES = {
    "beamforming.design": ("Design",),
    "api.baseline": ("without_irs",),
    "api.comparison": ("compare", "tune"),
    "api.dataset": ("dataset",),
    "api.design": ("design",),
    "api.environment": ("Environment",),
    "phy.estimate": ("Estimate",),
    "protocols.base": ("Protocol",),
    "timeline.bs.base_station": ("BaseStation",),
    "scenario.scenario": ("Scenario",),
    "api.export": ("export_channels",),
    "measures.metrics": ("Metric",),
    "api.prediction": ("predict_nmse",),
    "study.results": ("Point",),
    "api.results": ("Result", "Study", "load"),
    "api.runner": ("run", "sweep"),
    "api.simulation": ("Simulation",),
    "api.worst": ("worst_blocks",),
    "trace.reader": ("read_log",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"linksim.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'linksim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
