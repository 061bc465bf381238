"""A notebook's parameters: declared once, in its parameters cell, and checked before it runs."""

import ast
import difflib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Annotated, Any

import pandas as pd
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from evmarkets.arrays import require
from evmarkets.errors import InputError
from evmarkets.locations import NOTEBOOKS
from evmarkets.report.manifest import load_manifest, load_readings

PROFILES = ("quick", "full")
TABLES = ("price_file", "day_ahead_file", "load_file", "vehicle_file")
FILES = (*TABLES, "network_file", "policy_file")
_WITH_EXPONENT = r"\d+(\.\d*)?[eE]\+?\d\d?"  # as in node_limit=1e4
_TYPES = {"int": int, "float": float, "bool": bool, "str": str}
_COMMON_LIMITS = {"seed": {"ge": 0}, "jobs": {"ge": 1}}
_COMMON_LIMITS |= {name: {"min_length": 1} for name in (*FILES, "scheduler")}


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: type
    optional: bool
    limits: Mapping[str, Any]
    default: Any
    choices: tuple[str, ...] = ()
    for_integers: bool = False

    def parse(self, value: Any) -> Any:
        """The value as its declared type; text from a command line is converted."""
        if isinstance(value, pd.DataFrame):
            require(self.name in TABLES, f"parameter {self.name} cannot be a DataFrame")
            return value
        if self.name == "policy_file" and callable(value):
            return value
        value = str(value) if isinstance(value, PathLike) else value
        if self.optional and (value is None or value in ("None", "none")):
            return None
        if self.kind is int and isinstance(value, str) and re.fullmatch(_WITH_EXPONENT, value):
            value = float(value)
        kind: Any = Annotated[self.kind, Field(**self.limits)]
        try:
            parsed = TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False)).validate_python(
                value
            )
        except ValidationError as error:
            cause = error.errors()[0]["msg"].replace("Input should", "it should")
            raise InputError(f"parameter {self.name} is {value!r}, but {cause}") from None
        if self.choices and parsed not in self.choices:
            allowed = " or ".join(self.choices)
            raise InputError(f"parameter {self.name} is {value!r}, but it should be {allowed}")
        if self.name == "solver" and parsed is not None:
            from evmarkets.solving.solve import solver_name  # CVXPY is slow to load

            return solver_name(parsed, self.for_integers)
        return parsed


def declared_parameters(study: str) -> dict[str, Parameter]:
    """Read lines of the form `name: int = 0` or `name: str | None = None`."""
    manifest = load_manifest(study)
    limits = _COMMON_LIMITS | manifest.limits
    cells = json.loads((NOTEBOOKS / f"{study}.ipynb").read_text(encoding="utf-8"))["cells"]
    tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
    choices = {"profile": PROFILES, "reading": tuple(load_readings(study))}
    parameters = {}
    for line in ast.parse("".join(tagged[0]["source"])).body:
        if isinstance(line, ast.AnnAssign):
            name = ast.unparse(line.target)
            kind, *alternatives = ast.unparse(line.annotation).split(" | ")
            optional = "None" in alternatives
            default = line.value and ast.literal_eval(line.value)
            allowed = limits.get(name, {}), default, choices.get(name, ()), manifest.has_integers
            parameters[name] = Parameter(name, _TYPES[kind], optional, *allowed)
    return parameters


def assign_parameters(
    studies: list[str],
    given: Mapping[str, Any],
    defaults: Mapping[str, Mapping[str, Any]] | None = None,
) -> dict[str, dict[str, Any]]:
    """Give each study the values that it declares. Every name must be declared by at least one."""
    declared = {study: declared_parameters(study) for study in studies}
    known = sorted({name for parameters in declared.values() for name in parameters})
    for name in given:
        if name not in known:
            guess = "".join(
                f" Did you mean {g}?" for g in difflib.get_close_matches(name, known, 1)
            )
            raise InputError(
                f"unknown parameter {name!r}.{guess} "
                f"The parameters of {', '.join(studies)} are: {', '.join(known)}"
            )
    return {
        study: {
            name: own[name].parse(value)
            for name, value in {**(defaults or {}).get(study, {}), **given}.items()
            if name in own
        }
        for study, own in declared.items()
    }
