"""What a phase optimiser is given, and what it gives back."""

from collections.abc import Callable

from attrs import frozen

from linksim.arrays import Array, Rng
from linksim.beamforming.precoder import optimal_precoder, sinr_of
from linksim.phy.fading import Channels
from linksim.phy.surface import Hardware


@frozen
class Options:
    solver: str = "structured"
    tolerance: float = 1e-4
    max_iterations: int = 100
    discrete_search: bool = True
    hardware: Hardware = Hardware()  # noqa: RUF009 (immutable)


@frozen(eq=False)
class Problem(Channels):
    """Channels scaled to unit power and unit noise."""

    def serve(self, reflection: Array) -> tuple[Array, Array]:
        """The optimal precoder for a reflection, and the SINRs that it gives."""
        channels = self.combined(reflection)
        precoder = optimal_precoder(channels)
        return precoder, sinr_of(channels.conj() @ precoder)


@frozen(eq=False)
class Phases:
    """Angles in radians, and the minimum SINR after each iteration but a closed form's one."""

    angles: Array
    history: tuple[float, ...] = ()
    fallbacks: int = 0


Optimiser = Callable[[Problem, Array, Options, Rng], Phases]
