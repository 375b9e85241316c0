"""What the BS believes a surface holds, from the schedule and from acknowledgements alone."""

from linksim.arrays import Array
from linksim.timeline.backhaul.messages import Message
from linksim.timeline.clock import Clock
from linksim.timeline.frame import Block


class Belief:
    """About one surface, which has `part` of the whole reflection."""

    def __init__(self, clock: Clock, resting: Array, part: slice, restores: bool) -> None:
        self._clock, self._part, self._restores = clock, part, restores
        # Acknowledged messages that are not in effect yet, with the time when they will be.
        self._promised: list[tuple[Message, int]] = []
        self._data_phases, self._data_since, self._precedence = resting[part], 0, (-1, -1)
        self._last_pattern, self._patterns_end = self._data_phases, 0

    def begin_block(self, block: Block) -> None:
        if block.training is not None and block.training.patterns.size:
            self._last_pattern = block.training.patterns[-1, self._part]
            self._patterns_end = block.patterns_end

    def held(self) -> Array:
        """What the surface is believed to hold, once any patterns under way are over."""
        self._adopt()
        overwritten = self._data_since < self._patterns_end and not self._restores
        return self._last_pattern if overwritten else self._data_phases

    def promise(self, message: Message, since: int) -> None:
        self._promised.append((message, since))

    def has_overtaken(self, message: Message) -> bool:
        self._adopt()
        return self._precedence > message.precedence

    def _adopt(self) -> None:
        if not self._promised:
            return
        horizon = max(self._clock.now_ns, self._patterns_end)
        for message, since in self._promised:
            if since <= horizon and message.precedence > self._precedence:
                self._data_phases, self._data_since = message.reflection, since
                self._precedence = message.precedence
        self._promised = [promise for promise in self._promised if promise[1] > horizon]
