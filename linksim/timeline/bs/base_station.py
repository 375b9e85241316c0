"""The base station, as a protocol sees it: the steps that it offers, and what it knows."""

import functools
import math
from collections.abc import Callable
from types import GeneratorType
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, cast

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from linksim.arrays import Array, Rng
from linksim.beamforming.design import Design
from linksim.errors import ProtocolMistake, shown
from linksim.phy.estimate import Estimate
from linksim.phy.estimators import white_error
from linksim.phy.fading import Channels
from linksim.phy.subbands import effective_sinr
from linksim.phy.training import Training
from linksim.scenario.derived import Timing
from linksim.scenario.schema import Settings
from linksim.timeline import argument_checks
from linksim.timeline.bs import record_checks
from linksim.timeline.bs.algorithms import Algorithms
from linksim.timeline.bs.control import Control
from linksim.timeline.bs.knowledge import Knowledge
from linksim.timeline.bs.outbox import Outbox
from linksim.timeline.bs.processor import Processor
from linksim.timeline.bs.provenance import Heard, Provenance
from linksim.timeline.bs.questions import Asked, Question
from linksim.timeline.bs.radio import Radio
from linksim.timeline.bs.tasks import Tasks, callers_place
from linksim.timeline.bs.transmitter import Transmitter
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.timeline.frame import Frame
from linksim.timeline.link.flows import Flows
from linksim.timeline.link.scheduler import AllStreams
from linksim.timeline.records.ledger import Ledger
from linksim.trace.writer import EventLog
from linksim.world.streams import Purpose, Streams

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Serve = TypeVar("_Serve", bound=Callable[..., Any])
# How much of the allowance for one instant a call uses up; see Tasks.charge.
_GLANCE, _LIGHT, _MEDIUM, _HEAVY = 1, 20, 200, 2000


@frozen
class Parts:
    """What the BS is made of. `perfect_csi` is the one way around the pilots, and is None unless
    the scenario grants it.
    """

    radio: Radio
    processor: Processor
    transmitter: Transmitter
    control: Control
    outbox: Outbox
    algorithms: Algorithms
    tasks: Tasks
    flows: Flows
    scheduler: AllStreams
    agent: Asked
    perfect_csi: Callable[[], Channels] | None


def _step(
    effort: int,
) -> Callable[
    [Callable[Concatenate["BaseStation", _Arguments], Steps[_Result]]],
    Callable[Concatenate["BaseStation", _Arguments], Steps[_Result]],
]:
    """Note where each step is made, so that a forgotten `yield from` can be named."""

    def decorate(method: Any) -> Any:
        name = f"bs.{method.__name__}"

        @functools.wraps(method)
        def make(self: "BaseStation", *args: object, **options: object) -> object:
            steps = method(self, *args, **options)
            self._tasks.charge(effort)
            self._tasks.expect(steps, name, callers_place())
            return steps

        return make

    return decorate


class _Replaceable(Generic[_Result]):
    """A property that gives way to an attribute of its name, which an older protocol may set."""

    def __init__(self, read: Callable[[Any], _Result]) -> None:
        self._read, self.__doc__ = read, read.__doc__

    def __get__(self, bs: object, owner: type) -> _Result:
        return cast(_Result, self) if bs is None else self._read(bs)


def inheritable(serve: _Serve) -> _Serve:
    """For a `serve` that subclasses call, so that a forgotten `yield from` is named there too."""

    @functools.wraps(serve)
    def make(self: object, bs: "BaseStation") -> Any:
        steps = serve(self, bs)
        bs._tasks.expect(steps, "super().serve", callers_place())
        return steps

    return cast(_Serve, make)


class BaseStation:
    """The `bs` that a protocol's `serve` gets. It holds nothing that a real BS could not know.

    Steps take simulated time, and run under `yield from`: `listen`, `pilot`, `estimate`,
    `optimise`, `compute`, `wait`, `push` and `ask`. The rest are plain calls and take no time.

    There are K users, M antennas, G groups of RIS elements and S training sub-phases. A reflection
    is the (G,) vector of RIS reflection coefficients, exp(1j * phase shift) for a passive RIS.
    User k's effective channel is h_k = direct[k] + cascaded[k] @ reflection, and it receives
    h_kᴴx + n. With `frame.subbands`, all observations, channels and precoders have a first axis F.

    >>> import linksim
    >>> class Unsteered(linksim.Protocol):
    ...     def patterns(self, block):
    ...         return None
    ...
    ...     def serve(self, bs):
    ...         channels = yield from bs.pilot()
    ...         bs.transmit(bs.precode(channels))
    >>> scenario = linksim.Scenario({"protocol.name": Unsteered, "drops": 2})
    >>> round(linksim.run(scenario).metrics["data_share"].mean, 3)
    0.996
    """

    def __init__(
        self,
        clock: Clock,
        frame: Frame,
        settings: Settings,
        timing: Timing,
        parts: Parts,
        streams: Streams,
        ledger: Ledger,
        log: EventLog,
    ) -> None:
        self._clock, self._frame, self._settings, self._timing = clock, frame, settings, timing
        self._parts, self._tasks, self._streams = parts, parts.tasks, streams
        self._ledger, self._log = ledger, log
        self._shapes, self._groups = argument_checks.Shapes(settings), len(parts.control.held())
        self._provenance = Provenance()
        self._training: Training | None = None
        self._truth: Channels | None = None

    @property
    def block(self) -> int:
        """The number of the block under way, from 0."""
        self._tasks.charge(_GLANCE)
        return self._frame.block.index

    @property
    def now(self) -> float:
        """Seconds from the drop's start."""
        self._tasks.charge(_GLANCE)
        return self._clock.now / 1e9

    @functools.cached_property
    def rng(self) -> Rng:
        """The protocol's own random stream, determined by the seed and the drop."""
        return self._streams.open(Purpose.PROTOCOL)

    @property
    def prior(self) -> Knowledge:
        """Statistical CSI: the BS-RIS channel H_1, the channels' moments and the pilots' noise."""
        return self._parts.algorithms.knowledge

    @property
    def patterns(self) -> Array | None:
        """(S, G): this block's training patterns as the RIS applies them, after quantisation."""
        training = self._frame.block.training
        return None if training is None else training.patterns

    @property
    def held(self) -> Array:
        """(G,): the reflection that the BS believes the RIS applies after this block's training."""
        self._tasks.charge(_GLANCE)
        return self._parts.control.held()

    @_Replaceable
    def queued_bits(self) -> Array:
        """(K,): what each user has to send. Under a full buffer, it is the same for all."""
        self._tasks.charge(_LIGHT)
        return self._parts.flows.backlog()[0]

    @_Replaceable
    def throughput(self) -> Array:
        """(K,), in bit/s/Hz: the mean over `scheduling.window` of what each user has acknowledged.

        Where no codewords are simulated, it is the mean of the rates that the BS expected.
        """
        self._tasks.charge(_LIGHT)
        return self._parts.flows.throughput()

    @_step(_MEDIUM)
    def listen(self) -> Steps[Array]:
        """Wait for the end of this block's training, and return the received pilots: (K, S, M).

        observations[k, s] = direct[k] + cascaded[k] @ bs.patterns[s] + noise.
        """
        block = self._frame.block
        if block.training is None:
            raise ProtocolMistake(
                f"there is no training to listen to, since patterns({block.index}) gave None; "
                "bs.pilot() asks for a pilot under the current phase shifts"
            )
        observations = np.zeros(self._shapes.of_observations(0), dtype=complex)
        self._ledger.record.flags.discard("unheard")
        if block.subphases:
            observations = yield from self._parts.radio.hear_patterns()
        self._training, heard_ns = block.training, block.patterns_end
        if self._parts.perfect_csi is not None:
            self._truth, heard_ns = self._parts.perfect_csi(), self._clock.now_ns
        self._hear(observations, Heard(heard_ns, block.training))
        self._emit("bs.listen", subphases=block.subphases)
        return observations

    @_step(_MEDIUM)
    def pilot(self) -> Steps[Array]:
        """One pilot sub-phase under the current phase shifts: (K, M) noisy effective channels.

        Data transmission pauses meanwhile.
        """
        observation = yield from self._parts.radio.hear_pilot()
        self._hear(observation, Heard(self._clock.now_ns, None))
        kept = observation.copy()
        self._parts.transmitter.learn(lambda _: kept)
        return observation

    def _hear(self, observations: Array, heard: Heard) -> None:
        self._provenance.latest = heard
        self._provenance.tag(observations, heard)

    @_step(_MEDIUM)
    def estimate(
        self, observations: Any, estimator: Callable[[Any], Any] | None = None
    ) -> Steps[Estimate]:
        """Estimate the channels. It takes `bs.processing_time`, and sets the block's NMSE.

        `training.estimator` gets what `listen` returned, with the protocol's own patterns. Or else
        `estimator(observations)` returns your own `Estimate`, or the pair (direct, cascaded).
        """
        known = self._provenance.of(observations)
        heard = known or self._provenance.latest
        if estimator is None:
            estimate, name = self._estimate(observations, heard), self._settings.training.estimator
        else:
            self._require_pilots(observations)
            estimate = self._as_estimate(estimator(observations), "your estimator's answer")
            name = f"python:{getattr(estimator, '__name__', type(estimator).__name__)}"
        # With no pilots of its own or of this block, it is a prediction of the present.
        fresh = heard and (known or heard.time_ns > self._frame.block.start)
        when = heard.time_ns if heard and fresh else self._clock.now_ns
        score = self._ledger.scorer(estimate, when)
        yield from self._parts.processor.work(self._timing.processing)
        score()
        self._provenance.tag(estimate, heard)
        self._parts.transmitter.learn(estimate.combined)
        self._parts.algorithms.learn(estimate)
        self._ledger.record.estimate = estimate
        self._emit("bs.estimate", estimator=str(name))
        return estimate

    def _require_pilots(self, observations: object) -> None:
        if self._truth is not None and getattr(observations, "size", None) == 0:
            raise ProtocolMistake(
                "training.estimator = 'perfect' sends no pilots, so your estimator has nothing to "
                "work on; choose another, or give your own patterns"
            )

    def _estimate(self, observations: object, heard: Heard | None) -> Estimate:
        training = (heard and heard.training) or self._training
        if training is None:
            raise ProtocolMistake("nothing has been heard to estimate from; call bs.listen first")
        checked = self._shapes.observations(observations, len(training.patterns))
        if self._truth is None:
            estimator = self._parts.algorithms.estimator(training)
            if estimator.far_from_mmse:
                self._ledger.record.flags.add("far_from_mmse")
            return estimator.estimate(checked)
        direct, cascaded = map(
            argument_checks.read_only, (self._truth.direct, self._truth.cascaded)
        )
        return Estimate(direct, cascaded, lambda _: white_error(0, *direct.shape[-2:]))

    def _as_estimate(self, value: Any, what: str) -> Estimate:
        if isinstance(value, tuple | list) and len(value) == 2:
            direct, cascaded = value
        elif hasattr(value, "direct") and hasattr(value, "cascaded"):
            direct, cascaded = value.direct, value.cascaded
        else:
            raise ProtocolMistake(
                f"{what} is {shown(value)}; give an Estimate, or the pair (direct, cascaded)"
            )
        checked = (
            self._shapes.channels(direct, "the direct channel"),
            self._shapes.cascaded(cascaded, "the cascaded channel", self._groups),
        )
        as_given = isinstance(value, Estimate) and checked[0] is direct and checked[1] is cascaded
        estimate: Estimate = (
            value if as_given else Estimate(*checked, getattr(value, "error", None))
        )
        return estimate

    @_step(_HEAVY)
    def optimise(
        self,
        estimate: Any,
        initial: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        reflection: ArrayLike | None = None,
    ) -> Steps[Design]:
        """Design the RIS phase shifts and a precoder with `beamforming.method`, as a `Design`.

        estimate: an `Estimate`, or the pair (direct, cascaded).
        initial: (G,), the reflection to start from; `bs.prior.initial` unless given.
        weights: (K,), the weights of the sum rate; under max-min, the rates are proportional to
            them. A user with weight 0 is left out, unless all are 0. Under "proportional-fair"
            scheduling they are that policy's, unless given.
        reflection: (G,), your own choice in place of the method's. It counts as one iteration.
        Each iteration takes `bs.iteration_time`, and queues for the processor by itself.
        """
        heard, start = self._provenance.of(estimate) or self._provenance.latest, None
        if initial is not None:
            start = argument_checks.array(initial, "initial", "G", (self._groups,))
        estimate, aim = self._as_estimate(estimate, "the estimate"), self._weights(weights)
        method, chosen = str(self._settings.beamforming.method), None
        if reflection is not None:
            method = "given"
            chosen = argument_checks.array(reflection, "the reflection", "G", (self._groups,))
        design = self._parts.algorithms.optimise(estimate, start, aim, chosen)
        if design.fallbacks:
            self._ledger.record.fallbacks += design.fallbacks
            self._emit("bs.fallback", count=design.fallbacks)
        self._parts.outbox.trust(design.reflection)
        sum_rate = self._settings.beamforming.objective == "sum-rate"
        in_rates = sum_rate or (aim is not None and len(set(aim.tolist()) - {0}) > 1)
        for iteration, score in enumerate(design.history.tolist(), 1):
            if self._timing.iteration:
                yield from self._parts.processor.work(self._timing.iteration)
            self._ledger.record.iterations += 1
            if self._log.detailed:
                known = None if math.isnan(score) else score
                fields = (
                    {"min_sinr": None, "weighted_rate": known} if in_rates else {"min_sinr": known}
                )
                self._emit("bs.iteration", iteration=iteration, **fields)
        sinr = effective_sinr(design.sinr)
        self._ledger.record.design, least = design, min(sinr.tolist())
        if not (least or sum_rate or (aim is not None and sinr[aim > 0].all())):
            self._ledger.record.flags.add("unserved")
        self._provenance.tag(design.reflection, heard)
        self._provenance.unsent = heard
        self._emit("bs.design", method=method, iterations=design.iterations, min_sinr=least)
        return design

    def _weights(self, given: object) -> Array | None:
        if given is None:
            return self._parts.scheduler.design_weights()
        try:
            weights = argument_checks.weights(given, self._settings.users.count)
        except ValueError as error:
            raise ProtocolMistake(f"the BS got {error}") from None
        return weights if weights.any() else None

    @_step(_LIGHT)
    def compute(self, seconds: float | str) -> Steps[None]:
        """Spend processor time on your own algorithm. The BS has one processor, so jobs queue."""
        duration = argument_checks.duration_ns(seconds, "bs.compute")
        yield from self._parts.processor.work(duration)
        self._emit("bs.compute", duration_ns=duration)

    @_step(_LIGHT)
    def wait(self, seconds: float | str) -> Steps[None]:
        """Let time pass. Data transmission, the processor and the RIS control link continue."""
        if duration := argument_checks.duration_ns(seconds, "bs.wait"):
            yield self._clock.after(duration, Rank.TIMEOUT)
        self._emit("bs.wait", duration_ns=duration)

    @_step(_MEDIUM)
    def push(
        self, phases: ArrayLike | int, block: int | None = None, after_pilots: int = 0
    ) -> Steps[bool]:
        """Send phase shifts over the RIS control link, with retries, and wait for the ACK.

        phases: a (G,) reflection, or an index into `codebook`, which costs ⌈log₂ size⌉ bits.
        block: apply them once that block's patterns are over, and not on arrival.
        after_pilots: and only after this many further sub-phases, kept for `pilot`.

        The message expires when its block ends: the named block, or under `serve` the current
        one. Run in the background with `start`, it returns False if no acknowledgement came. With
        several RISs, each gets its part in a message of its own, and the step waits for all.
        """
        heard = self._provenance.behind_push(phases)
        heard_ns = self._clock.now_ns if heard is None else heard.time_ns
        message = self._parts.outbox.compose(
            phases, block, after_pilots, heard_ns, lasting=self._tasks.in_background
        )
        return message is None or (yield from self._parts.control.push(message))

    @_step(_MEDIUM)
    def ask(self, observation: Any) -> Steps[Any]:
        """Hand an observation to the agent, and return its action. It takes no simulated time.

        Under `linksim.Environment` the action comes from `step`, and else from `protocol.agent`.
        Account for the agent's computing time with `compute`, or with `optimise(..., reflection=)`.
        """
        question = Question(observation)
        self._parts.agent(question)
        yield self._clock.timeout(0)
        if self._settings.protocol.name == "agent" and question.is_beyond_one():
            self._ledger.record.flags.add("wild_actions")
        return question.action

    def precode(
        self, channels: ArrayLike, error: ArrayLike | None = None, weights: ArrayLike | None = None
    ) -> Design:
        """The scenario's precoder for effective channels, (K, M), as a `Design` with `bs.held`.

        error: for `beamforming.robust`, their error covariances (K, M, M), or one variance for all.
        weights: as in `optimise`.
        """
        self._tasks.charge(_LIGHT)
        checked = self._shapes.channels(channels, "channels")
        algorithms, held = self._parts.algorithms, self._parts.control.held()
        return algorithms.precode(
            checked, held, algorithms.errors(error, held), self._weights(weights)
        )

    def transmit(self, design: Any, channels: ArrayLike | None = None) -> None:
        """Send data from the next free symbol on, until the next call or the block's end.

        design: a `Design`; or an `Estimate`, to precode for `bs.held` now and whenever that
            changes; or your own (M, K) precoder, within `bs.power`.
        channels: (K, M), the effective channels that the BS expects. They give the gains that the
            nominal receivers assume. Unless given, they are the design's, or else follow from
            the last estimate or pilot.

        A scheduler takes only the channels, and precodes each slot itself. So it refuses a
        precoder of your own.
        """
        self._tasks.charge(_LIGHT)
        if isinstance(design, Channels | tuple) and channels is None:
            self._parts.transmitter.send_through_held(self._as_estimate(design, "the estimate"))
        else:
            self._parts.transmitter.send(design, channels)

    def start(self, work: Steps[Any]) -> None:
        """Run a step, or a generator of your own, in the background, across the ends of blocks.

        bs.start(bs.push(reflection, block=bs.block + 2))
        """
        self._tasks.charge(_MEDIUM)
        if not isinstance(work, GeneratorType):
            raise ProtocolMistake(
                f"bs.start got {shown(work)}; call a step or a generator function and hand over "
                "what it gives, as in bs.start(self.redesign(bs))"
            )
        self._tasks.start(work, callers_place(), in_background=True)

    def record(self, name: str, value: float) -> None:
        """Add a value to a metric of your own: the mean of all that are recorded under `name`."""
        self._tasks.charge(_LIGHT)
        name, value = record_checks.record_name(name), record_checks.record_value(value)
        self._ledger.add_to_record(name, value)
        self._emit("bs.record", name=name, value=value)

    def note(self, event: str, **fields: object) -> None:
        """Write an event of your own to the log, under the entity "protocol".

        Arrays become lists, a complex number [real, imaginary], and NaN null.
        """
        self._tasks.charge(_LIGHT)
        # Checked in quiet blocks too, so that the log's detail never decides whether a drop fails.
        plain = record_checks.note_fields(event, fields)
        if self._log.detailed:
            self._log.note(event, plain)

    def _emit(self, event: str, **fields: object) -> None:
        if self._log.detailed:
            self._log.emit("bs", event, **fields)
