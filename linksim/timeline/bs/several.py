"""Several surfaces, made to look like one to the protocol and to the medium."""

import operator
from collections.abc import Callable, Sequence

import numpy as np
import simpy
from attrs import evolve

from linksim.arrays import Array
from linksim.timeline.backhaul.messages import Message
from linksim.timeline.bs.control import Control
from linksim.timeline.clock import Clock, Steps
from linksim.timeline.frame import Block


class Controls:
    """Each surface gets a message of its own, with its own retries and acknowledgement."""

    on_news: Callable[[], None]

    def __init__(self, clock: Clock, controls: Sequence[Control], parts: Sequence[slice]) -> None:
        self._clock, self._controls, self._parts = clock, controls, parts
        self._each: list[Array] = []
        for control in controls:
            control.on_news = lambda: self.on_news()

    def begin_block(self, block: Block) -> None:
        for control in self._controls:
            control.begin_block(block)

    def held(self) -> Array:
        """The very same array for as long as nothing changes, as with one surface."""
        each = [control.held() for control in self._controls]
        if not self._each or any(map(operator.is_not, each, self._each)):
            self._each, self._whole = each, np.concatenate(each)
            self._whole.flags.writeable = False
        return self._whole

    def push(self, whole: Message) -> Steps[bool]:
        """True once all have acknowledged. Whoever abandons it ends every retry."""
        messages = (
            evolve(whole, reflection=whole.reflection[part], surface=index, parts=len(self._parts))
            for index, part in enumerate(self._parts)
        )
        pushes = [control.push(m) for control, m in zip(self._controls, messages, strict=True)]
        waiting: dict[Steps[bool], simpy.Event | None] = dict.fromkeys(pushes)
        acknowledged = True
        try:
            while True:
                for push, event in list(waiting.items()):
                    try:
                        if event is None or event.triggered:
                            waiting[push] = next(push)
                    except StopIteration as end:
                        acknowledged &= end.value
                        del waiting[push]
                if not waiting:
                    return acknowledged
                yield self._clock.any_of(filter(None, waiting.values()))
        finally:
            for push in pushes:
                push.close()


class Reflections:
    """It tells the medium the whole reflection whenever one surface's part changes."""

    def __init__(self, resting: Array, reflect: Callable[[Array], None]) -> None:
        self._whole, self._reflect = resting, reflect

    def reflect(self, part: slice, reflection: Array) -> None:
        self._whole = self._whole.copy()
        self._whole[part] = reflection
        self._reflect(self._whole)
