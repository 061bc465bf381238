"""Claims: a printed fact, our value, and a verdict that follows from a rule kept beside it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from evmarkets.report.intervals import Estimate, Interval, as_interval, usual_range
from evmarkets.report.manifest import Strict
from evmarkets.report.prose import number

VERDICTS = {
    "reproduced": "same inputs, same number",
    "consistent": "some inputs are ours; it agrees, and doing nothing would not",
    "calibrated": "something was fitted to this number, so it proves nothing",
    "uninformative": "it agrees, but so would doing nothing, or it holds by construction",
    "differs": "it disagrees under every reading, on inputs that can be compared",
    "misprint": "arithmetic on the publication alone shows that it contradicts itself",
    "unchecked": "it needs what we lack: the authors' inputs, their reading, or more data",
}
_IF_IT_AGREES = {
    "same_inputs": "reproduced",
    "stand_ins": "consistent",
    "fitted": "calibrated",
    "by_construction": "uninformative",
    "arithmetic": "reproduced",
}


class Printed(Strict):
    """An entry of data/STUDY/claims.toml. Its texts may hold {facts} that a run supplies."""

    item: str
    quantity: str
    paper: float
    basis: Literal[
        "same_inputs", "stand_ins", "fitted", "by_construction", "arithmetic", "unpublished"
    ]
    rule: Literal["absolute", "relative", "at_least", "at_most", "in_range"] = "absolute"
    tolerance: float = 0.0
    null: float | None = None  # the quantity if the mechanism did nothing, where that is fixed
    why: str = ""  # said in any case
    differs: str = ""  # what is seen, said if the numbers do not agree
    cause: str = ""  # said if they do not agree and the experiment bears it out
    evidence: str = ""  # the item or metric of that experiment

    def agrees(self, ours: float) -> bool:
        return self._reached(ours, ours)

    def _reached(self, low: float, high: float) -> bool:
        """Whether any value from `low` to `high` meets the rule."""
        allowed = self.tolerance * (abs(self.paper) if self.rule == "relative" else 1) + 1e-9
        high_enough = self.rule == "at_most" or high >= self.paper - allowed
        return high_enough and (self.rule == "at_least" or low <= self.paper + allowed)

    def summary(self, ours: Estimate) -> Interval:
        spread = self.rule == "in_range" and not isinstance(ours, Interval)
        return usual_range(ours) if spread else as_interval(ours)

    def is_met_by(self, ours: Interval) -> bool:
        return self.is_within(ours) if self.rule == "in_range" else self.agrees(ours.mean)

    def is_within(self, ours: Interval) -> bool:
        return self._reached(ours.low, ours.high)

    @property
    def test(self) -> str:
        """The rule in words."""
        tolerance = np.format_float_positional(self.tolerance, trim="-")
        slack = f", give or take {tolerance}" if self.tolerance else ""
        if self.rule == "in_range":
            return f"the paper's one case lies in the middle 95% of ours{slack}"
        if self.rule == "relative":
            return f"within {100 * self.tolerance:g}% of the paper's"
        if self.rule == "absolute":
            return (
                f"within {tolerance} of the paper's" if self.tolerance else "equal to the paper's"
            )
        return f"{self.rule.replace('_', ' ')} the paper's{slack}"


@dataclass(frozen=True)
class Measured:
    """What a run found for one claim. `ours` is None if the run could not measure it."""

    ours: Estimate | None
    null: float | None = None
    others: Mapping[str, Estimate] = field(default_factory=dict)  # under each other reading
    cause_holds: bool = True
    facts: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Claim:
    """A row of claims.csv."""

    item: str
    quantity: str
    paper: float
    ours: float
    low: float
    high: float
    verdict: str
    why: str
    null: float
    evidence: str


def judge(printed: Printed, measured: Measured) -> Claim:
    null = next((x for x in (measured.null, printed.null) if x is not None), math.nan)
    ours = Interval(*[math.nan] * 3) if measured.ours is None else printed.summary(measured.ours)
    evidence = ""
    if printed.basis == "unpublished":
        verdict, texts = "unchecked", [printed.why]
    elif measured.ours is None:
        verdict, texts = "unchecked", ["This run gives no value for it."]
    else:
        if printed.is_met_by(ours):
            verdict, texts = _agreement(printed, ours, null)
        else:
            verdict, texts = _disagreement(printed, ours, measured.others)
        if verdict == "differs" and printed.cause and measured.cause_holds:
            evidence, texts = printed.evidence, [*texts, printed.cause]
        elif verdict == "differs":
            texts.append("The cause is unknown.")
        texts += [printed.why, f"Rule: {printed.test}."]
    why = " ".join(filter(None, texts)).format(**measured.facts)
    return Claim(
        printed.item, printed.quantity, printed.paper, *ours, verdict, why, float(null), evidence
    )


def _agreement(printed: Printed, ours: Interval, null: float) -> tuple[str, list[str]]:
    verdict = _IF_IT_AGREES[printed.basis]
    if verdict in ("reproduced", "consistent"):
        if printed.agrees(null):
            return "uninformative", [f"Doing nothing gives {number(null)}, which agrees too."]
        if printed.rule == "in_range" and ours.low <= null <= ours.high:
            return "uninformative", [f"Our range also holds {number(null)}, as doing nothing does."]
    return verdict, []


def _disagreement(
    printed: Printed, ours: Interval, others: Mapping[str, Estimate]
) -> tuple[str, list[str]]:
    """A miss counts against a publication only if neither a reading nor chance can explain it."""
    if printed.basis == "arithmetic":
        return "misprint", [printed.differs]
    readings = {name: printed.summary(value) for name, value in others.items()}
    agreeing = [
        name if printed.rule == "in_range" else f"{name} ({number(x.mean)})"  # a range has no value
        for name, x in readings.items()
        if printed.is_met_by(x)
    ]
    if agreeing:
        return "unchecked", [
            "It turns on what the publication leaves open: it misses under this reading, "
            f"and agrees under {', '.join(agreeing)}."
        ]
    if printed.rule == "in_range" and ours.low == ours.high:
        return "unchecked", ["Our cases do not vary, so they give no range."]
    if printed.is_within(ours):
        return "unchecked", ["Our mean misses, but its interval does not."]
    if reaching := [name for name, value in readings.items() if printed.is_within(value)]:
        return "unchecked", [f"Our mean misses, but its interval under {reaching[0]} does not."]
    return "differs", [printed.differs]
