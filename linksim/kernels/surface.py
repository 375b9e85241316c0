"""The elements' response to their angles."""

import math

from linksim.arrays import Array
from linksim.kernels.jit import inner
from linksim.kernels.linear import power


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
def split(point: Array, angles_each: int, reflection: Array, derivative: Array) -> None:
    """A STAR surface's [r; t], and their derivatives by θ, from the angles [θ; φ] or [θ; φ; ψ].

    t = cos θ·exp(jφ) and r = j·sin θ·exp(jψ). With two angles for each element, ψ is φ.
    """
    count = len(reflection) // 2
    for element in range(count):
        sine, cosine = math.sin(point[element]), math.cos(point[element])
        phase, own = point[count + element], point[(angles_each - 1) * count + element]
        through = complex(math.cos(phase), math.sin(phase))
        back = 1j * through if angles_each == 2 else complex(-math.sin(own), math.cos(own))
        reflection[element], derivative[element] = sine * back, cosine * back
        reflection[count + element], derivative[count + element] = cosine * through, -sine * through


@inner
def split_slope(
    pull: Array,
    reflection: Array,
    derivative: Array,
    angles_each: int,
    gradient: Array,
    curvature: Array,
) -> None:
    """By the angles of `split`, from the derivative by the reflection."""
    count = len(reflection) // 2
    for element in range(count):
        far, own = count + element, (angles_each - 1) * count + element
        back, through = pull[element] * reflection[element], pull[far] * reflection[far]
        gradient[element] = (pull[element] * derivative[element] + pull[far] * derivative[far]).real
        curvature[element] = math.sqrt(power(pull[element]) + power(pull[far]))
        gradient[own] = curvature[own] = 0.0
        gradient[far], curvature[far] = -through.imag, math.sqrt(power(through))
        gradient[own] -= back.imag
        curvature[own] += math.sqrt(power(back))
