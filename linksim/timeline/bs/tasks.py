"""Running a protocol's processes, and naming the line of its mistakes."""

import contextlib
import inspect
from collections.abc import Callable, Generator, Iterator
from types import GeneratorType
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
    """The protocol's processes: `serve`, and its work in the background.

    `name` is the protocol's, for error messages.
    """

    def __init__(self, clock: Clock, name: str) -> None:
        self._clock, self._name = clock, name
        self._running: dict[Task, simpy.Process] = {}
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

    def expect(self, steps: Steps[Any], name: str, place: Place) -> None:
        """A step has been made. It does nothing until someone runs it."""
        self._made.append((steps, name, place))
        self._steps += 1
        if self._steps > MAX_STEPS_IN_A_BLOCK:
            raise ProtocolMistake(f"a block takes at most {MAX_STEPS_IN_A_BLOCK:,} steps")

    def start(self, steps: Steps[Any], place: Place | None, in_background: bool) -> Task:
        """It begins at this instant, once its caller waits."""
        if len(self._running) >= MAX_TASKS:
            raise ProtocolMistake(
                f"{MAX_TASKS:,} background tasks are running already; start one only when the "
                "last has ended"
            )
        if self._made and self._made[-1][0] is steps:
            self._made.pop()
        else:
            self._made = [made for made in self._made if made[0] is not steps]
        task = Task(steps, place, in_background)
        self._running[task] = self._clock.start(self._play(task, self._clock.timeout(0)))
        return task

    def is_running(self, task: Task) -> bool:
        return task in self._running

    def abandon(self, task: Task) -> None:
        self._clock.stop(self._running.pop(task))
        with self._blamed(task):
            task.steps.close()

    def abandon_all(self) -> None:
        for task in list(self._running):
            self.abandon(task)

    def end_block(self) -> None:
        self._refuse_forgotten()
        self._steps = 0

    def _play(self, task: Task, awaited: object) -> Steps[None]:
        """Wait for each event that the task yields. Anything else is its mistake."""
        with self._blamed(task), contextlib.suppress(StopIteration):
            while True:
                if isinstance(awaited, simpy.Event):
                    yield awaited
                    self.in_background = task.in_background
                    awaited = next(task.steps)
                else:
                    self._made.clear()
                    awaited = task.steps.throw(ProtocolMistake(_bare_yield(awaited)))
        del self._running[task]

    @contextlib.contextmanager
    def _blamed(self, task: Task) -> Iterator[None]:
        try:
            yield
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


def callers_place() -> Place:
    """The line from which the function that asks was called."""
    here: Any = inspect.currentframe()
    caller = here.f_back.f_back
    del here  # A frame that holds itself is freed late.
    return caller.f_code, caller.f_lineno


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
                tasks.expect(steps, f"self.{name}", callers_place())
            return steps

        return make

    for name in dir(type(protocol)):
        member = inspect.getattr_static(type(protocol), name)
        if name != "serve" and inspect.isgeneratorfunction(member) and name not in vars(protocol):
            vars(protocol)[name] = watched(name, getattr(protocol, name))
