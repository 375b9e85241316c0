"""What `bs.ask` hands out, and who answers it in a run."""

import contextlib
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from attrs import define

from linksim.errors import ProtocolMistake
from linksim.scenario.own_code.plugins import Plugin
from linksim.world.streams import Purpose, Streams


@define
class Question:
    """Whoever takes it must fill in the `action` before the clock makes its next step."""

    observation: Any
    action: Any = None

    def is_beyond_one(self) -> bool:
        """An action that is no list of numbers is for the protocol to refuse."""
        with contextlib.suppress(TypeError, ValueError):
            return bool(np.abs(self.action).max() > 1 + 1e-6)
        return False


Asked = Callable[[Question], None]


def asking(agent: Plugin | None, streams: Streams) -> Asked:
    rng = cache(partial(streams.open, Purpose.AGENT))

    def answer(question: Question) -> None:
        if agent is None:
            raise ProtocolMistake(
                "bs.ask has nobody to ask; set protocol.agent, or use linksim.Environment"
            )
        question.action = agent.call(question.observation, rng=rng)

    return answer


def in_another_cell(question: Question) -> None:
    raise ProtocolMistake("the agent controls only cell 0; call bs.ask only where self.cell is 0")
