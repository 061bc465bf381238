"""The JSON case files of `evmarkets solve`: their fields, and errors that name the field."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from evmarkets.errors import InputError
from evmarkets.readers.text import parse_json, read_text

Number = Annotated[float, Field(ge=-1e12, le=1e12)]  # solvers take larger ones for infinite
Amount = Annotated[float, Field(ge=0, le=1e12)]
Share = Annotated[float, Field(ge=0, le=1)]
MAX_SLOTS = 100_000
MAX_MODELLED = 100_000  # slots × the units that a solver is given, each of which takes some 10 kB
MAX_TABLED = 5_000_000  # slots × the rows of a plain table
Slot = Annotated[int, Field(ge=0, le=MAX_SLOTS)]


class Fields(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Case(Fields):
    model: str
    expected: Any = None  # a known answer, for tests; never read


def require_lengths(slots: int, source: str, series: dict[str, Any]) -> None:
    if slots > MAX_SLOTS:
        raise ValueError(f"{source} has more than the limit of {MAX_SLOTS:,} slots")
    for name, values in series.items():
        if isinstance(values, list) and len(values) != slots:
            raise ValueError(f"{name} has {len(values)} values, but {source} has {slots}")


def require_size(what: str, size: int, most: int) -> None:
    if size > most:
        raise ValueError(f"{what} come to {size:,}, more than the limit of {most:,}")


class DispatchCase(Case):
    network: str


class Lot(Fields):
    efficiency: Annotated[float, Field(gt=0, le=1)]
    initial: Amount
    max_power: list[Amount]
    net_arrivals: list[Number]
    min_level: list[Number]
    max_level: list[Number]


class HourlyPriceCase(Case):
    rule: Literal["neutral", "no_loss"]
    fixed_load: Annotated[list[Amount], Field(min_length=1)]
    da_price: list[Number]
    da_quantity: list[Number]
    rt_price: Number
    rt_low: list[Number]
    rt_high: list[Number]
    budget_hours: Amount
    lots: list[Lot]

    @model_validator(mode="after")
    def _one_value_a_slot(self) -> Self:
        series = {name: value for name, value in self if name not in ("lots", "expected")}
        for number, lot in enumerate(self.lots):
            series |= {f"lots[{number}].{name}": value for name, value in lot}
        require_lengths(len(self.fixed_load), "fixed_load", series)
        require_size("slots × lots", len(self.fixed_load) * len(self.lots), MAX_MODELLED)
        return self


class Vehicle(Fields):
    capacity: Amount
    first: Slot
    last: Slot
    soc_arrival: Share
    soc_desired: Share
    soc_departure_min: Share
    soc_min: Share
    soc_max: Share
    max_charge: Amount
    max_discharge: Amount


class OptionContractCase(Case):
    prices: Annotated[list[list[Number]], Field(min_length=1)]
    window: Annotated[list[Slot], Field(min_length=2, max_length=2)]
    quantity: Amount
    slot_limit: Amount | None
    strike: Number
    market_power: Share
    tariff: Number
    overcharge_fee: Amount
    undercharge_fee: Amount
    vehicles: Annotated[list[Vehicle], Field(min_length=1)]

    @model_validator(mode="after")
    def _one_price_a_slot(self) -> Self:
        rows = {f"prices[{number}]": row for number, row in enumerate(self.prices)}
        require_lengths(len(self.prices[0]), "prices[0]", rows)
        size = len(self.prices[0]) * len(set(self.vehicles))
        require_size("slots × unlike vehicles", size, MAX_MODELLED)
        require_size("days × slots × unlike vehicles", len(self.prices) * size, MAX_TABLED)
        require_size("slots × vehicles", len(self.prices[0]) * len(self.vehicles), MAX_TABLED)
        return self


class Appliance(Fields):
    first: Slot
    last: Slot
    inconvenience: Amount


class PreemptiveAppliance(Appliance):
    kind: Literal["preemptive"]
    energy: Amount
    max_power: Amount


class BlockAppliance(Appliance):
    kind: Literal["block"]
    power: Amount
    duration: Slot


class PeakPricingCase(Case):
    price_cap: Annotated[list[Amount], Field(min_length=1)]
    competitor_price: list[Amount] | None
    peak_weight: Amount
    appliances: list[Annotated[PreemptiveAppliance | BlockAppliance, Field(discriminator="kind")]]

    @model_validator(mode="after")
    def _one_price_a_slot(self) -> Self:
        require_lengths(
            len(self.price_cap), "price_cap", {"competitor_price": self.competitor_price}
        )
        require_size("slots × appliances", len(self.price_cap) * len(self.appliances), MAX_TABLED)
        windows = [max(job.last - job.first + 1, 0) for job in self.appliances]
        require_size("the slots of all windows", sum(windows), MAX_MODELLED)
        lengths = [getattr(job, "duration", 1) for job in self.appliances]
        uses = sum(window * length for window, length in zip(windows, lengths, strict=True))
        require_size("windows × durations", uses, MAX_TABLED)
        return self


class Line(Fields):
    start: Slot = Field(alias="from")
    to: Slot
    susceptance: Annotated[float, Field(gt=0, le=1e12)]
    limit: Amount


class Producer(Fields):
    node: Slot
    capacity: Amount
    price: Number


class PooledFleet(Fields):
    node: Slot
    initial: Amount
    max_charge: Amount
    max_discharge: Amount
    net_arrivals: list[Number]
    min_level: list[Number]
    max_level: list[Number]
    bid_range: Annotated[list[Number], Field(min_length=2, max_length=2)]
    offer_range: Annotated[list[Number], Field(min_length=2, max_length=2)]


class BiddingCase(Case):
    payment: Literal["as_offered", "at_lmp"]
    demand: Annotated[list[Annotated[list[Number], Field(min_length=1)]], Field(min_length=1)]
    lines: list[Line]
    producers: Annotated[list[Producer], Field(min_length=1)]
    fleets: Annotated[list[PooledFleet], Field(min_length=1)]

    @model_validator(mode="after")
    def _known_nodes_and_one_value_a_slot(self) -> Self:
        series = {f"demand[{number}]": row for number, row in enumerate(self.demand)}
        for number, fleet in enumerate(self.fleets):
            for name in ("net_arrivals", "min_level", "max_level"):
                series[f"fleets[{number}].{name}"] = getattr(fleet, name)
        require_lengths(len(self.demand[0]), "demand[0]", series)
        parts = len(self.demand) + len(self.lines) + len(self.producers) + len(self.fleets)
        size = len(self.demand[0]) * parts
        require_size("slots × nodes, lines, producers and fleets", size, MAX_MODELLED)
        for group in ("lines", "producers", "fleets"):
            for number, entry in enumerate(self.model_dump(by_alias=True)[group]):
                for name in entry.keys() & {"from", "to", "node"}:
                    if entry[name] >= len(self.demand):
                        raise ValueError(f"{group}[{number}].{name} is not a row of demand")
        return self


CASES: dict[str, type[Case]] = {
    "dispatch": DispatchCase,
    "hourly_price": HourlyPriceCase,
    "option_contract": OptionContractCase,
    "peak_pricing": PeakPricingCase,
    "v2g_bidding": BiddingCase,
}


def read_case(path: Path) -> Case:
    content = parse_json(read_text(path), path)
    model = content.get("model") if isinstance(content, dict) else None
    if not isinstance(model, str) or model not in CASES:
        raise InputError(f"{path}: the field model must be one of {', '.join(CASES)}")
    try:
        return CASES[model].model_validate(content)
    except ValidationError as error:
        faults = [_describe(fault) for fault in error.errors()[:5]]
        raise InputError(f"{path}: {'; '.join(faults)}") from None


def _describe(fault: Any) -> str:
    steps = [f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"]]
    field = "".join(steps).lstrip(".")
    if fault["type"] == "value_error":
        return f"{field}{': ' if field else ''}{fault['ctx']['error']}"
    causes = {"missing": "is missing", "extra_forbidden": "is not a field of this model"}
    return f"{field} {causes.get(fault['type'], fault['msg'].removeprefix('Input '))}"
