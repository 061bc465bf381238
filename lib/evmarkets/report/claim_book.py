"""A study's claims: as data/STUDY/ declares them, and as one run judges them."""

from collections.abc import Collection
from dataclasses import astuple, fields, replace

import pandas as pd

from evmarkets.arrays import require
from evmarkets.locations import DATA
from evmarkets.report.claims import Claim, Measured, Printed, judge
from evmarkets.report.intervals import is_defined
from evmarkets.report.manifest import read_toml

_BY_RULE_ALONE = (
    "Judged by its rule alone, as an earlier notebook asks; today's notebook says more."
)


def load_printed(study: str) -> dict[str, Printed]:
    """Every claim, with the table `shared` filled into its texts as {name}."""
    entries = read_toml(study, "claims")
    shared = entries.pop("shared", {})
    entries.pop("numbers", None)
    for name, entry in entries.items():
        paired = ("cause" in entry) == ("evidence" in entry)
        require(paired, f"claim {name} needs both a cause and its evidence, or neither")
        for field in {"why", "differs", "cause"} & entry.keys():
            for key, text in shared.items():
                entry[field] = entry[field].replace(f"{{{key}}}", text)
    return {name: Printed(**entry) for name, entry in entries.items()}


def load_released(study: str) -> dict[str, Printed]:
    """The claims by the names that copies of a released notebook use, without their reasons."""
    path, current = DATA / study / "released_claims.csv", load_printed(study)
    if not path.exists():
        return current
    released = {}
    for name, row in pd.read_csv(path, index_col="name", encoding="utf-8").iterrows():
        entry = row.to_dict() | {"why": _BY_RULE_ALONE}
        if row.basis == "arithmetic" and getattr(current.get(name), "basis", "") != "arithmetic":
            entry["basis"] = "same_inputs"  # only today's claims may call anything a misprint
        released[name] = Printed(**entry)
    return released


class ClaimBook:
    """`inputs` is "own", "stand-in" or "public"."""

    def __init__(self, study: str, inputs: str) -> None:
        self.current, self.released = load_printed(study), load_released(study)
        self.numbers: dict[str, float] = {n: x.paper for n, x in self.released.items()}
        self.numbers |= read_toml(study, "claims").get("numbers", {})
        self.numbers |= {name: each.paper for name, each in self.current.items()}
        self.due = self.current  # what the running notebook must judge
        self._inputs = inputs
        self._claims: dict[tuple[str, str], Claim] = {}
        self._cells: dict[tuple[str, str], int | None] = {}

    def enter(
        self, name: str, case: str, printed: Printed, measured: Measured, cell: int | None
    ) -> None:
        if case:
            printed = printed.model_copy(update={"quantity": f"{printed.quantity} ({case})"})
        others = {name: value for name, value in measured.others.items() if is_defined(value)}
        ours = measured.ours if is_defined(measured.ours) else None
        measured = replace(measured, ours=ours, others=others)
        if self._inputs == "own":
            claim = _for_reference(printed, measured)
        else:
            claim = judge(printed, measured)
        if self._inputs == "stand-in" and printed.basis in ("stand_ins", "fitted"):
            # A miss that the claim describes does not rest on the data. Any other may.
            if claim.verdict == "differs" and not printed.differs and self.due is self.current:
                why = f"It misses, but only the full run can judge it. Rule: {printed.test}."
                claim = replace(claim, verdict="unchecked", why=why, evidence="")
            claim = replace(claim, why=f"{claim.why} This run is on generated stand-in data.")
        self._claims[name, case], self._cells[name, case] = claim, cell

    @property
    def table(self) -> pd.DataFrame:
        rows = [astuple(self._claims[key]) for key in self._order]
        return pd.DataFrame(rows, columns=[field.name for field in fields(Claim)])

    @property
    def cells(self) -> list[int | None]:
        return [self._cells[key] for key in self._order]

    def lacking(self, results: Collection[str]) -> list[str]:
        """Claims not yet judged, and evidence that is not among the run's items and metrics."""
        judged = {name for name, _ in self._claims}
        lacks = [f"claim {name}" for name in self.due if name not in judged]
        cited = dict.fromkeys(each.evidence for each in self.due.values() if each.evidence)
        return lacks + [f"the evidence {name}" for name in cited if name not in results]

    @property
    def _order(self) -> list[tuple[str, str]]:
        place = {name: number for number, name in enumerate(self.due)}
        return sorted(self._claims, key=lambda key: place.get(key[0], len(place)))


def _for_reference(printed: Printed, measured: Measured) -> Claim:
    """On a user's data nothing is reproduced, and the causes that we found may not apply."""
    if printed.basis == "arithmetic" and (claim := judge(printed, measured)).verdict == "misprint":
        return claim
    why = "For reference: this run is on your data."
    basis = printed.basis if printed.basis in ("unpublished", "by_construction") else "stand_ins"
    if measured.ours is None:
        measured, basis = Measured(None), "unpublished"
        why += " It gives no value for this."
    plain = printed.model_copy(update={"basis": basis, "why": "", "differs": "", "cause": ""})
    claim = judge(plain, measured)
    return replace(claim, why=f"{why} {claim.why}".strip())
