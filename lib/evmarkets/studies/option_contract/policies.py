"""Our policy without hindsight, beside simpler ones that learn from the same days."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from evmarkets.arrays import Floats
from evmarkets.errors import InfeasibleError
from evmarkets.models.option_contract import Contract, ExerciseRule, Planner, ReadyFleet
from evmarkets.studies.option_contract.setting import ALWAYS, Setting

FIXED, ONE_HOUR, THRESHOLD = "fixed plan", "one hour", "threshold"
OURS, AS_SIGNED = "ours", "ours, at the given strike"
EVERY_POLICY = (FIXED, ONE_HOUR, THRESHOLD, OURS, AS_SIGNED)


def policies(
    planner: Planner, plain: Contract, training: Floats, names: Collection[str] = EVERY_POLICY
) -> dict[str, ReadyFleet | None]:
    """Each named policy, fitted to the `training` days. None stands for no contract."""
    hour = plain.window[0] + int(training[:, plain.hours].mean(axis=0).argmax())
    every_day = replace(plain, window=(hour, hour), strike=ALWAYS)

    def rule(name: str, cost: float) -> ExerciseRule:
        if name == OURS:
            return ExerciseRule.fit(replace(plain, strike=cost), training)
        if name == THRESHOLD:
            return _at_once(replace(plain, strike=_thresholds(training[:, plain.hours], cost)))
        return _at_once(replace(every_day, strike=cost))

    def fitted(name: str) -> ReadyFleet | None:
        if name == AS_SIGNED:
            return planner.ready_for(ExerciseRule.fit(plain, training), training)
        tried = [fixed]
        if name != FIXED:
            tried = [planner.ready_for(rule(name, c), training) for c in _costs(fixed, training)]
        expected = [each.outcome(training).surplus for each in tried]
        return tried[np.argmax(expected)] if max(expected) > 0 else None

    try:
        fixed = planner.ready_for(_at_once(every_day), training)
        return {name: fitted(name) for name in names}
    except InfeasibleError:  # after losses, the batteries may hold too little
        return dict.fromkeys(names)


def surpluses(
    setting: Setting, planner: Planner, names: Collection[str], days: int, refit: int
) -> dict[tuple[str, str], float]:
    """Each policy's mean surplus on fresh days of the "model", and on the "later" days.

    From 1 on, a `refit` resamples both the observed days and the later weeks.
    """
    training, fresh = training_and_fresh(setting, days, refit)
    later = setting.later
    if refit:
        weeks = np.split(later, range(7, len(later), 7))
        picks = setting.rng(2001, refit).integers(len(weeks), size=len(weeks))
        later = np.concatenate([weeks[pick] for pick in picks])
    return {
        (test, name): ready.outcome(prices).surplus if ready else 0.0
        for name, ready in policies(planner, setting.plain, training, names).items()
        for test, prices in {"model": fresh, "later": later}.items()
    }


def training_and_fresh(setting: Setting, days: int, refit: int) -> list[Floats]:
    model = setting.model(refit)
    return [model.draw(days, setting.rng(stream, refit)) for stream in (1002, 1003)]


def _at_once(contract: Contract) -> ExerciseRule:
    """Call in the first hour whose price is above the strike: waiting is given no value."""
    hours = contract.window[1] - contract.window[0] + 1
    return ExerciseRule(contract, np.zeros((hours, ExerciseRule.FEATURES)))


def _costs(fixed: ReadyFleet, training: Floats) -> list[float]:
    """What a MWh delivered costs the fleet: in all and, if that differs much, once it is ready."""
    called, uncalled, alone = fixed.charging @ training.mean(axis=0) - 1e3 * fixed.owners_net
    whole, once_ready = (called - np.array([alone, uncalled])) / fixed.rule.contract.quantity
    return [whole, once_ready] if abs(whole - once_ready) > 10 else [whole]


def _thresholds(window: Floats, cost: float) -> Floats:
    """The best one price to wait for. In the last hour, any price above the cost will do."""

    def gain(thresholds: Floats) -> float:
        above = window > thresholds
        price = window[np.arange(len(window)), above.argmax(axis=1)]
        return float(above.any(axis=1) @ (price - cost))

    before_last = np.arange(window.shape[1]) < window.shape[1] - 1
    return max((cost + extra * before_last for extra in range(0, 61, 3)), key=gain)
