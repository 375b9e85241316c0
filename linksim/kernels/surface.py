"""The elements' response, and the whole channels that it gives."""

import math

import numpy as np

from linksim.arrays import Array
from linksim.kernels.jit import inner


@inner
def respond(angle: float, law: Array) -> tuple[complex, complex]:
    """phy.surface.Hardware's response to an angle, and its derivative. `law` is Hardware.law."""
    turn = complex(math.cos(angle), math.sin(angle))
    if law[0] == 1:
        return turn, 1j * turn
    depth, steepness, shifted = 1 - law[0], law[1], angle - law[2]
    height = (math.sin(shifted) + 1) / 2
    amplitude = depth * height**steepness + law[0]
    slope = depth * steepness * height ** (steepness - 1) * math.cos(shifted) / 2
    return amplitude * turn, complex(slope, amplitude) * turn


@inner
def combine(direct: Array, cascaded: Array, reflection: Array, channels: Array) -> None:
    """`cascaded` is (K·M, G)."""
    users, antennas = direct.shape
    reflected = np.dot(cascaded, reflection)
    for user in range(users):
        for antenna in range(antennas):
            channels[user, antenna] = direct[user, antenna] + reflected[user * antennas + antenna]
