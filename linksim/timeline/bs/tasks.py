"""Running a protocol's processes, and naming the line of its mistakes."""

import inspect
import sys
from collections.abc import Callable, Generator
from types import FrameType, GeneratorType
from typing import Any

import simpy
from attrs import define

from linksim.errors import PluginError, ProtocolMistake, shown
from linksim.scenario.own_code.plugins import Place, blame
from linksim.timeline.clock import Clock, Steps

# Calls are weighed by their cost, so that an endless loop is found within seconds.
_EFFORT_AT_ONE_INSTANT = 1_000_000
MAX_STEPS_IN_A_BLOCK = 1_000_000
MAX_TASKS = 10_000


@define(eq=False)
class Task:
    steps: Steps[Any]
    place: Place | None
    in_background: bool

    def current_step(self) -> str:
        """The name of the BS's step that it is waiting in."""
        inner: Any = self.steps
        while inner is not None:
            owner, _, name = getattr(inner, "__qualname__", "").partition(".")
            if owner == "BaseStation":
                return str(name)
            inner = getattr(inner, "gi_yieldfrom", None)
        return "wait"


class Tasks:
    """Each task is a generator of SimPy events.

    SimPy's own Process cannot be abandoned on the spot, and raises a copy of each exception
    without the user's frames. `name` is the protocol's, for error messages.
    """

    def __init__(self, clock: Clock, name: str) -> None:
        self._clock, self._name = clock, name
        self._running: dict[Task, None] = {}
        self._made: list[tuple[Steps[Any], str, Place]] = []
        self._instant = self._effort = self._steps = 0
        self.in_background = False

    def charge(self, effort: int) -> None:
        if self._instant != self._clock.now:
            self._instant, self._effort = self._clock.now_ns, 0
        self._effort += effort
        if self._effort > _EFFORT_AT_ONE_INSTANT:
            raise ProtocolMistake(
                "this loop takes no simulated time, so it would never end; wait in it with "
                "`yield from bs.wait(seconds)`, or with a step that takes time"
            )

    def expect(self, steps: Steps[Any], name: str, caller: FrameType) -> None:
        """A step has been made. It does nothing until someone runs it."""
        self._made.append((steps, name, (caller.f_code, caller.f_lineno)))
        self._steps += 1
        if self._steps > MAX_STEPS_IN_A_BLOCK:
            raise ProtocolMistake(f"a block takes at most {MAX_STEPS_IN_A_BLOCK:,} steps")

    def start(self, steps: Steps[Any], place: Place | None, in_background: bool) -> Task:
        """It begins at this instant, once its caller waits."""
        if len(self._running) >= MAX_TASKS:
            raise ProtocolMistake(
                f"{MAX_TASKS:,} pieces of work are running already; start one only when the "
                "last has ended"
            )
        if self._made and self._made[-1][0] is steps:
            self._made.pop()
        else:
            self._made = [made for made in self._made if made[0] is not steps]
        task = Task(steps, place, in_background)
        self._running[task] = None
        self._wait(task, self._clock.event().succeed())
        return task

    def is_running(self, task: Task) -> bool:
        return task in self._running

    def abandon(self, task: Task) -> None:
        del self._running[task]
        self._guarded(task, task.steps.close)

    def abandon_all(self) -> None:
        for task in list(self._running):
            self.abandon(task)

    def end_block(self) -> None:
        self._refuse_forgotten()
        self._steps = 0

    def _wait(self, task: Task, event: simpy.Event) -> None:
        event.callbacks.append(lambda _: self._resume(task))

    def _resume(self, task: Task) -> None:
        if task in self._running:
            self.in_background = task.in_background
            self._guarded(task, lambda: self._advance(task))

    def _advance(self, task: Task) -> None:
        try:
            awaited: object = next(task.steps)
            while not isinstance(awaited, simpy.Event) or awaited.processed:
                if isinstance(awaited, simpy.Event):
                    awaited = next(task.steps)
                else:
                    self._made.clear()
                    awaited = task.steps.throw(ProtocolMistake(_bare_yield(awaited)))
        except StopIteration:
            del self._running[task]
        else:
            self._wait(task, awaited)

    def _guarded(self, task: Task, action: Callable[[], None]) -> None:
        try:
            action()
        except Exception as error:
            if isinstance(error, PluginError) and error.trace:
                raise
            # A step that never ran is the likely cause of whatever went wrong after it.
            self._refuse_forgotten()
            raise blame(error, self._name, task.place) from None

    def _refuse_forgotten(self) -> None:
        made, self._made = self._made, []
        for steps, name, place in made:
            if inspect.getgeneratorstate(steps) == inspect.GEN_CREATED:
                mistake = ProtocolMistake(f"{name}(...) never ran; put `yield from` before it")
                raise blame(mistake, self._name, place) from None


def _bare_yield(value: object) -> str:
    if isinstance(value, Generator):
        return "a step needs `yield from`, not `yield`"
    return f"it yields {shown(value)}; only wait with `yield from` and a step, such as bs.wait"


def as_steps(call: Callable[[], object]) -> Steps[None]:
    """A `serve` as a process, whether or not it ever waits."""
    answer = call()
    if isinstance(answer, GeneratorType):
        yield from answer
    elif inspect.iscoroutine(answer):
        answer.close()
        raise ProtocolMistake("write serve with `def` and `yield from`, not `async` and `await`")
    elif answer is not None:
        raise ProtocolMistake(f"serve returned {shown(answer)}; send data with bs.transmit")


def watch_helpers(protocol: object, bs: object, tasks: Tasks) -> None:
    """A generator method that is given `bs` needs `yield from` as much as a step does."""

    def watched(name: str, method: Callable[..., Steps[Any]]) -> Callable[..., Steps[Any]]:
        def make(*args: object, **options: object) -> Steps[Any]:
            steps = method(*args, **options)
            if any(value is bs for value in (*args, *options.values())):
                tasks.expect(steps, f"self.{name}", sys._getframe(1))
            return steps

        return make

    for name in dir(type(protocol)):
        member = inspect.getattr_static(type(protocol), name)
        if name != "serve" and inspect.isgeneratorfunction(member) and name not in vars(protocol):
            vars(protocol)[name] = watched(name, getattr(protocol, name))
