"""Tunes where counts cannot reach: the candidates race by their estimates.

The work grows from round to round, and a candidate whose interval lies wholly above the leader's is dropped. The best
value on a floor is often a poor one in the waterfall, so every candidate is counted there too.
"""

from dataclasses import dataclass, field, replace

from crbfsim.channel.frames import Source, generator_key
from crbfsim.channel.model import Channel
from crbfsim.config.plan import Estimation
from crbfsim.decoding.contract import Setting
from crbfsim.decoding.params import Params
from crbfsim.estimation.diagnostics import diagnose
from crbfsim.estimation.interval import estimated_rate
from crbfsim.estimation.preconditions import require_estimable
from crbfsim.experiments.locating import locate
from crbfsim.experiments.trial import Trial
from crbfsim.experiments.tuning import Span, Tuned, Tuner, Waterfall
from crbfsim.rates import Rate
from crbfsim.simulation.estimate import Estimator
from crbfsim.simulation.executor import Executor
from crbfsim.store.estimates import Estimate
from crbfsim.values import assignments

_FIRST_FRAMES = 1  # so that a point ends with its first estimate
_SHARES_OF_FRAMES = (0, 0.25, 0.5, 1)  # of `max_frames`, in each round of a race

_WATERFALL_FER = 1e-2  # of the winner, at the point where all are counted
_WATERFALL_ERRORS = 100
_WATERFALL_FRAMES = 200_000
_GLANCE_FRAMES = 8192  # in the search for that point


@dataclass
class EstimatedTrial:
    """The estimate of one setting at one point, which grows on demand."""

    source: Source
    setting: Setting
    metric: str
    estimator: Estimator
    estimate: Estimate = field(init=False)

    def __post_init__(self) -> None:
        *_, self.estimate = self.estimator.estimate(self.source, Estimation(max_frames=_FIRST_FRAMES), None, [])

    def extend(self, frames: int) -> None:
        """Until it has the usual precision, or has decoded this many frames."""
        for grown in self.estimator.estimate(self.source, Estimation(max_frames=frames), self.estimate, []):
            self.estimate = grown

    @property
    def frames(self) -> int:
        return self.estimate.all_frames

    @property
    def warnings(self) -> list[str]:
        return diagnose([self.estimate])

    def rate(self) -> Rate:
        return estimated_rate([self.estimate], self.metric)


@dataclass(kw_only=True)
class DeepTuner(Tuner):
    executor: Executor

    def _estimated(self, source: Source, setting: Setting) -> EstimatedTrial:
        require_estimable(source, setting)
        return EstimatedTrial(source, setting, self.metric, Estimator(self.executor, setting, tick=lambda: None))

    def _new_trial(self, source: Source, setting: Setting) -> EstimatedTrial:
        trial = self._estimated(source, setting)
        given = setting.all_params
        shown = (p for p in self.decoder.params if p.tuned or (p.kind is float and given[p.name] != p.default))
        numbers = {param.name: given[param.name] for param in shown}
        self.say(f"{source.channel}: {self.metric.upper()} about {trial.rate().value:.1e} with {assignments(numbers)}")
        return trial

    def locate(self, channel: Channel, params: Params, target: float) -> Channel:
        setting = self.decoder.configure(self.code, params)
        own = (trial for trial in self._trials.values() if trial.setting.params == setting.params)
        known = {trial.source.channel: trial.rate().value for trial in own}
        return locate(channel, lambda point: self._trial(point, params).rate().value, target, known)

    def _race(self, trials: dict[float, EstimatedTrial], incumbent: float) -> tuple[float, list[float]]:
        alive = sorted(trials, key=lambda value: abs(value - incumbent))
        for share in _SHARES_OF_FRAMES:
            for value in alive if len(alive) > 1 else ():
                trials[value].extend(int(share * self.max_frames))
            best = min(alive, key=lambda value: trials[value].rate().value)
            alive = [value for value in alive if trials[value].rate().overlaps(trials[best].rate())]
        return best, sorted(alive)

    def _fresh(self, winner: EstimatedTrial) -> EstimatedTrial:
        fresh = self._estimated(replace(winner.source, seed=generator_key("fresh", self.seed)), winner.setting)
        fresh.extend(Estimation().max_frames)
        return fresh

    def _counted(self, point: Channel, setting: Setting, metric: str, max_frames: int) -> Rate:
        trial = Trial(Source(self.code, point, self.seed), setting, metric, self.threads)
        trial.extend_to_errors(_WATERFALL_ERRORS, max_frames)
        return trial.rate()

    def tune(self, fixed: Params, spans: dict[str, Span | None], channel: Channel, target: float | None) -> Tuned:
        tuned = super().tune(fixed, spans, channel, target)
        winner = tuned.fresh.setting
        point = locate(channel, lambda at: self._counted(at, winner, "fer", _GLANCE_FRAMES).value, _WATERFALL_FER)
        self.say(f"{point}: counting the candidates in the waterfall")
        rates = {
            name: {
                value: self._counted(point, trial.setting, self.metric, _WATERFALL_FRAMES)
                for value, trial in scan.trials.items()
            }
            for name, scan in tuned.scans.items()
        }
        return tuned._replace(waterfall=Waterfall(point, rates))
