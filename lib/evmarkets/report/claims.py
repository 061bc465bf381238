"""Claims: a printed result, ours, and a verdict that follows from a rule kept beside the number."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from evmarkets.arrays import floats, require
from evmarkets.report.manifest import Strict, read_toml

VERDICTS = {
    "reproduced": "same inputs, same number within rounding or the stated tolerance",
    "consistent": "some inputs are stand-ins; direction and size agree",
    "calibrated": "an assumed parameter was fitted to this number, so it proves nothing",
    "differs": "it does not agree; the cause is given as far as an experiment shows it",
    "misprint": "the publication contradicts itself; the notebook shows the arithmetic",
    "unchecked": "it needs something that is unpublished, or not at hand in this run",
}

# For each basis: the verdict if the numbers agree, and if they do not.
_OUTCOMES = {
    "same_inputs": ("reproduced", "differs"),
    "stand_ins": ("consistent", "differs"),
    "fitted": ("calibrated", "differs"),
    "arithmetic": ("reproduced", "misprint"),
}


class Printed(Strict):
    """An entry of data/STUDY/claims.toml. The texts may hold {facts} that the notebook supplies."""

    item: str
    quantity: str
    paper: float
    basis: Literal["same_inputs", "stand_ins", "fitted", "arithmetic", "unpublished"]
    rule: Literal["absolute", "relative", "at_least", "at_most"] = "absolute"
    tolerance: float = 0.0
    why: str = ""  # said in any case
    differs: str = ""  # said as well if the numbers do not agree

    def agrees(self, ours: float) -> bool:
        excess = ours - self.paper
        allowed = self.tolerance * (abs(self.paper) if self.rule == "relative" else 1)
        miss = {"at_least": -excess, "at_most": excess}.get(self.rule, abs(excess))
        return miss <= allowed + 1e-9

    @property
    def test(self) -> str:
        """The rule in words."""
        tolerance = np.format_float_positional(self.tolerance, trim="-")
        if self.rule == "relative":
            return f"within {100 * self.tolerance:g}% of the paper's"
        if self.rule == "absolute":
            return (
                f"within {tolerance} of the paper's" if self.tolerance else "equal to the paper's"
            )
        slack = f", give or take {tolerance}" if self.tolerance else ""
        return f"{self.rule.replace('_', ' ')} the paper's{slack}"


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


def load_printed(study: str) -> dict[str, Printed]:
    """Every entry, with the table `shared` filled into its texts as {name}."""
    entries = read_toml(study, "claims")
    shared = entries.pop("shared", {})
    for entry in entries.values():
        for field in {"why", "differs"} & entry.keys():
            for name, text in shared.items():
                entry[field] = entry[field].replace(f"{{{name}}}", text)
    return {name: Printed(**entry) for name, entry in entries.items()}


class Interval(NamedTuple):
    mean: float
    low: float
    high: float


def mean_interval(samples: ArrayLike) -> Interval:
    """The mean and its 95% Student interval, which one sample alone does not have."""
    values = floats("ours", samples).ravel()
    require(values.size > 0, "a claim needs at least one value")
    mean = float(values.mean())
    if values.size == 1:
        return Interval(mean, math.nan, math.nan)
    half = float(stats.t.ppf(0.975, values.size - 1) * values.std(ddof=1) / np.sqrt(values.size))
    return Interval(mean, mean - half, mean + half)


def for_reference(printed: Printed, samples: ArrayLike | None, case: str = "") -> Claim:
    """On a user's data nothing is reproduced, and the causes that we found may not apply."""
    plain = {"basis": "stand_ins", "differs": "", "why": "For reference: this run is on your data."}
    if samples is None or not np.isfinite(np.asarray(samples, dtype=float)).all():
        samples, plain = None, plain | {"basis": "unpublished"}
        plain["why"] += " It gives no value for this."
    return judge(printed.model_copy(update=plain), samples, case)


def judge(printed: Printed, samples: ArrayLike | None, case: str = "", /, **facts: Any) -> Claim:
    """The claim on one value or on replicates of it; with None, one that could not be checked."""
    quantity = f"{printed.quantity} ({case})" if case else printed.quantity
    if samples is None or printed.basis == "unpublished":
        why = printed.why if printed.basis == "unpublished" else "It needs the public files."
        nothing = (math.nan,) * 3
        return Claim(
            printed.item, quantity, printed.paper, *nothing, "unchecked", why.format(**facts)
        )
    ours, low, high = mean_interval(samples)
    agrees = printed.agrees(ours)
    texts = ["" if agrees else printed.differs, printed.why, f"Rule: {printed.test}."]
    why = " ".join(filter(None, texts)).format(**facts)
    verdict = _OUTCOMES[printed.basis][0 if agrees else 1]
    return Claim(printed.item, quantity, printed.paper, ours, low, high, verdict, why)
