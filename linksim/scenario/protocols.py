"""What a scenario must know of protocols: the built-in ones' names, and what a class must be."""

import inspect

from attrs import frozen

from linksim.errors import InputError
from linksim.scenario.own_code.class_checks import check_members
from linksim.scenario.own_code.plugins import ProtocolBase
from linksim.scenario.values.kinds import Choice


@frozen
class Needs:
    """Which keys a protocol is known to use. What is not known is checked when it runs.

    standard_training: the patterns and the estimator of [training].
    optimiser: beamforming.method.
    own_keys: keys that only this protocol reads. unused_keys: prefixes of those that it ignores.
    """

    standard_training: bool = False
    optimiser: bool = False
    own_keys: tuple[str, ...] = ()
    unused_keys: tuple[str, ...] = ()


BUILT_IN = {
    "paper": Needs(standard_training=True, optimiser=True),
    "two-timescale": Needs(standard_training=True, optimiser=True, own_keys=("protocol.period",)),
    "beam-sweep": Needs(
        own_keys=("protocol.beams",),
        unused_keys=(
            "training.pattern", "training.estimator", "training.subphases", "beamforming.method",
            "beamforming.solver", "beamforming.tolerance", "beamforming.max_iterations",
            "beamforming.discrete_search",
        ),
    ),
    "tracking": Needs(
        optimiser=True,
        own_keys=("protocol.assumed_doppler",),
        unused_keys=("training.pattern", "training.estimator", "data.policy"),
    ),
    "agent": Needs(standard_training=True, own_keys=("protocol.agent",)),
}  # fmt: skip


def needs_of(protocol: object) -> Needs:
    return BUILT_IN[protocol] if isinstance(protocol, str) else Needs()


def name_or_class(value: object) -> object:
    if isinstance(value, ProtocolBase):
        name = type(value).__name__
        raise InputError(f"give the class, {name} without (), since each drop gets a new instance")
    if not callable(value):
        if isinstance(value, str) and {".", ":"} & set(value):
            raise InputError(
                "a file or a command cannot name Python code; build this scenario in a script, "
                "and give it the class"
            )
        return Choice(tuple(BUILT_IN))(value)
    if not (isinstance(value, type) and issubclass(value, ProtocolBase)):
        raise InputError("give a class that derives from linksim.Protocol")
    try:
        inspect.signature(value).bind()
    except TypeError:
        raise InputError(
            "its __init__ must need no arguments; there, self.scenario and self.options are "
            "already set, and protocol.options.NAME carries your parameters"
        ) from None
    check_members(value)
    return value
