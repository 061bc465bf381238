"""The parties, contracts and prices under one reading."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
from scipy import optimize

from evmarkets.arrays import Floats, Ints
from evmarkets.market import Multinormal
from evmarkets.models.option_contract import Contract, Loads, Parties, Vehicles

ALWAYS = -1e4  # a strike at which every day is exercised
RUN_DAYS = 4  # a dear day tends to follow another, and 16 days hold too few whole weeks


@dataclass(frozen=True, eq=False)
class Setting:
    reading: SimpleNamespace
    vehicles: Vehicles
    loads: Loads
    plain: Contract
    swing: Contract
    observed: Floats  # (days, 24) $/MWh that the model of prices is fitted to
    later: Floats  # (days, 24) $/MWh that it has not seen
    seed: int
    solver: str
    calibrated: Multinormal | None = None  # in place of that fit

    def rng(self, *stream: int) -> np.random.Generator:
        """A stream's draws are the same under every reading."""
        return np.random.default_rng([self.seed, *stream])

    def picks(self, refit: int) -> Ints:
        """The observed days in order; or, from `refit` 1 on, resampled in runs that wrap around."""
        count = len(self.observed)
        starts = self.rng(2000, refit).integers(count, size=count)
        runs = (starts[:, None] + np.arange(RUN_DAYS)).ravel()[:count] % count
        return runs if refit else np.arange(count)

    def model(self, refit: int = 0) -> Multinormal:
        """Fitted to the observed days, or to a resample of them."""
        if self.calibrated is not None:
            return self.calibrated
        model = Multinormal.fit(self.observed[self.picks(refit)], self.reading.correlation)
        if self.reading.one_mean:
            return replace(model, mean=np.full_like(model.mean, model.mean.mean()))
        return model

    def parties(self, days: int, stream: int = 0, refit: int = 0) -> Parties:
        prices = self.model(refit).draw(days, self.rng(stream, refit))
        return Parties(self.vehicles, prices, self.loads, self.solver)


def papers_fleet(cars: int, charger_kw: float, soc_min: float) -> Vehicles:
    return Vehicles(
        capacity=np.full(cars, 30.0),
        first=8,
        last=17,
        max_charge=charger_kw,
        max_discharge=charger_kw,
        soc_arrival=0.5,
        soc_desired=0.7,
        soc_departure_min=0.6,
        soc_min=soc_min,
        soc_max=0.9,
        tariff=0.08,
        overcharge_fee=0.05,
        undercharge_fee=0.05,
    )


def as_read(given: Setting) -> Setting:
    """With the window, stays, chargers and tariff that its reading asks for."""
    reading, cars = given.reading, given.vehicles
    (first, last), (before, after) = given.plain.window, reading.hours_added
    vehicles = replace(
        cars,
        last=cars.last + after,
        max_charge=cars.max_charge * reading.charger_scale,
        max_discharge=cars.max_discharge * reading.charger_scale,
        # One owner's payment is spread over the cars, so that they stay alike.
        tariff=cars.tariff / len(cars) if reading.one_payer else cars.tariff,
    )
    plain, swing = (
        replace(each, window=(first - before, last + after)) for each in (given.plain, given.swing)
    )
    return replace(given, vehicles=vehicles, plain=plain, swing=swing)


def price_facts(parties: Parties, plain: Contract) -> dict[str, float]:
    """In $/MWh, if every day is exercised. `range` is that of the highest price over 30 days."""
    highest = parties.prices[:, plain.hours].max(axis=1)
    surplus = 1e3 * parties.outcome(replace(plain, strike=ALWAYS)).surplus / plain.quantity
    months = highest[: len(highest) // 30 * 30].reshape(-1, 30)
    return {
        "highest": highest.mean(),
        "surplus": surplus,
        "zero_strike": highest.mean() - 0.8 * surplus,
        "range": np.ptp(months, axis=1).mean(),
    }


def calibrate(setting: Setting, start: Multinormal, targets: Mapping[str, float]) -> Setting:
    """Scale the daily swell and the spread of `start` toward some of `price_facts`.

    The cheapest hour keeps its mean. The targets hardly depend on it, so a fit would let it drift.
    """

    def adjusted(knobs: Floats) -> Setting:
        swell, spread = knobs
        mean = start.mean.min() + swell * (start.mean - start.mean.min())
        return replace(setting, calibrated=Multinormal(mean, spread**2 * start.covariance))

    def misses(knobs: Floats) -> list[float]:
        found = price_facts(adjusted(knobs).parties(900, stream=1000), setting.plain)
        return [found[name] - target for name, target in targets.items()]

    first_guess = [1.5, targets["range"] / 100]
    fit = optimize.least_squares(misses, first_guess, diff_step=1e-3, xtol=1e-4, ftol=1e-3)
    return adjusted(fit.x.round(3))
