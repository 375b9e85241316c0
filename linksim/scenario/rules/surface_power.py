"""Where a site's models let a surface send out power that it could not have caught."""

from collections.abc import Iterator

import numpy as np

from linksim.phy.path_loss import PathLoss
from linksim.scenario.places import LINKS
from linksim.scenario.schema import Channel, Settings

# An isotropic element catches the power that falls on λ²/4π.
_LEAST_ISOTROPIC_SPACING = (4 * np.pi) ** -0.5
_ROUNDING_DB = 0.1


def element_notes(settings: Settings) -> Iterator[str]:
    irs = settings.irs
    if irs.element == "aperture" and np.pi * irs.spacing**2 > 1:
        yield (
            f"At irs.spacing = {irs.spacing:g}, 'aperture' elements can radiate more power than "
            "they capture, which overstates the RIS gain; the model holds up to 0.56 wavelengths."
        )
    if irs.element == "isotropic" and irs.spacing < _LEAST_ISOTROPIC_SPACING and irs.elements > 1:
        yield (
            f"At irs.spacing = {irs.spacing:g}, 'isotropic' elements capture more power than "
            "falls on the surface, which overstates the RIS gain; set irs.element = 'aperture'."
        )


def ray_notes(
    settings: Settings, hop: str, distances: tuple[float, float], heights: tuple[float, float]
) -> Iterator[str]:
    """`distances` are the hop's least and greatest, and `heights` its sender's and receiver's."""
    link, carrier = getattr(settings.channel, hop), settings.channel.carrier
    # The paper's laws include antenna gains, and its world may have a carrier only for motion.
    papers = all(getattr(settings.channel, name) == getattr(Channel(), name) for name in LINKS)
    if not carrier or link.rician_factor == 0 or papers:
        return
    in_the_ray = 1 if link.rician_factor is None else link.rician_factor / (1 + link.rician_factor)
    loss = PathLoss(link.model, carrier, link.offset_db, link.loss_db, link.exponent, link.gain)
    ends = np.linspace(*distances, 9), np.array(heights[0]), np.array(heights[1])
    excess = in_the_ray * (loss.gain(*ends) / PathLoss("free-space", carrier).gain(*ends)).max()
    if excess > 10 ** (_ROUNDING_DB / 10):
        yield (
            f"The line of sight of channel.{hop} is up to {10 * np.log10(excess):.1f} dB stronger "
            "than in free space. Unless that is an antenna's gain, it overstates the RIS gain; use "
            "'free-space', or a lower rician_factor."
        )
