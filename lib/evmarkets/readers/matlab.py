"""The little of MATLAB that case files use. A statement is applied or refused, and never run."""

import ast
import operator
import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from matpowercaseframes.reader import parse_file

from evmarkets.arrays import Floats, require
from evmarkets.errors import InputError

# What MATPOWER's idx_ functions return, in order: the names, and the columns that they stand for.
_INDEXES = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
        [*range(1, 5), *range(1, 14)],
    ),
    "idx_gen": ("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN", [*range(1, 11)]),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF "
        "MU_ST ANGMIN ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, *range(1, 6)]),
}
_FUNCTIONS = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "acos": np.arccos, "abs": np.abs}
_OPERATORS: dict[type, Any] = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
_OPERATORS |= {ast.Div: operator.truediv, ast.Pow: operator.pow}
_WITHOUT_EFFECT = r"end|endfunction|clc|(disp|fprintf|warning) ?\([^()]*\)|mpc ?= ?struct(\(\))?"
_NOT_UNDERSTOOD = (LookupError, SyntaxError, ValueError, TypeError, RecursionError, ArithmeticError)


class Case:
    """The `fields` of mpc that are `wanted`, as a file leaves them. NaN fills short rows."""

    def __init__(self, text: str, wanted: Collection[str]) -> None:
        self.fields: dict[str, Floats] = {}
        self.dc_lines_on = False
        self._wanted = wanted
        self._names: dict[str, Any] = {"Inf": np.inf, "inf": np.inf, "pi": np.pi}
        for number, statement in enumerate(_statements(text)):
            if re.match(r"function\b|return$", statement):
                if number:
                    break
                continue
            try:
                with np.errstate(all="raise"):
                    self._apply(statement)
            except InputError:
                raise
            except _NOT_UNDERSTOOD:
                raise InputError(
                    f"the statement {' '.join(statement.split())[:80]!r} could change the case, "
                    "and cannot be applied; write its result into the tables, or save the case "
                    "with MATPOWER's savecase"
                ) from None

    def _apply(self, statement: str) -> None:
        target, _, value = (part.strip() for part in statement.partition("="))
        field = re.fullmatch(r"mpc\.(\w+)\s*(.*)", target, re.DOTALL)
        if re.fullmatch(_WITHOUT_EFFECT, statement):
            pass
        elif statement == "define_constants":
            for names, columns in _INDEXES.values():
                self._names |= dict(zip(names.split(), columns, strict=True))
        elif value in _INDEXES and "mpc" not in target:
            self._names |= dict(zip(re.findall(r"\w+|~", target), _INDEXES[value][1], strict=False))
        elif switch := re.fullmatch(
            r"mpc=toggle_dcline\(mpc,'(on|off)'\)", re.sub(r"\s", "", statement)
        ):
            self.dc_lines_on = switch[1] == "on"
        elif re.search(r"\b(eval|evalin|assignin)\b", statement) or not value:
            raise ValueError
        elif field and field[1] not in self._wanted:
            pass
        elif field and not field[2]:
            is_table = re.fullmatch(r"\[[^\[\]]*\]", value)
            self.fields[field[1]] = (
                self._table(field[1], value) if is_table else np.array(self._value(value), ndmin=2)
            )
        elif field:
            place = _parse(target)
            if not isinstance(place, ast.Call) or np.size(new := self._value(value)) == 0:
                raise ValueError
            table, at = self.fields[field[1]], self._places(self.fields[field[1]], place)
            table[at] = new if np.size(new) == 1 else np.reshape(new, table[at].shape)
        elif target.isidentifier() and target != "mpc":
            try:
                self._names[target] = self._value(value)
            except _NOT_UNDERSTOOD:  # it matters only if a table comes to need it
                self._names.pop(target, None)
        else:
            raise ValueError

    def _table(self, name: str, literal: str) -> Floats:
        rows = parse_file(
            "table", f"mpc.table = {literal.replace(',', ' ').replace(';', chr(10))};"
        )
        width = max(map(len, rows), default=0)
        for number, row in enumerate(rows, start=1):
            for place, cell in enumerate(row):
                if isinstance(cell, str) or cell != cell:
                    try:
                        row[place] = np.asarray(self._value(str(cell))).item()
                    except _NOT_UNDERSTOOD:
                        raise InputError(f"row {number} of mpc.{name} holds {cell!r}") from None
        padded = [row + [np.nan] * (width - len(row)) for row in rows]
        return np.array(padded, dtype=float).reshape(len(rows), width)

    def _value(self, code: str) -> Any:
        return self._evaluate(_parse(code))

    def _evaluate(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() as number):
                return np.float64(number)
            case ast.Name(name):
                return self._names[name]
            case ast.List(items):
                return np.array([np.asarray(self._evaluate(item)).item() for item in items])
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return self._evaluate(operand) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left, operation, right):
                a, b = self._evaluate(left), self._evaluate(right)
                alike = np.shape(a) == np.shape(b) and isinstance(operation, ast.Add | ast.Sub)
                scaled = np.size(a) == 1 and isinstance(operation, ast.Add | ast.Sub | ast.Mult)
                powers = isinstance(operation, ast.Pow) and (
                    np.size(a) > 1 or isinstance(right, ast.BinOp)
                )
                if (np.size(b) == 1 or alike or scaled) and not powers:  # else it is matrix algebra
                    return _OPERATORS[type(operation)](a, b)
            case ast.Attribute(ast.Name("mpc"), field):
                return self.fields[field].copy()
            case ast.Call(ast.Attribute(ast.Name("mpc"), field)):
                return self.fields[field][self._places(self.fields[field], node)]
            case ast.Call(ast.Name("span"), [first, last]):
                return np.arange(self._evaluate(first), min(self._evaluate(last), 1e7) + 1)
            case ast.Call(ast.Name(function), [argument]) if function not in self._names:
                return _FUNCTIONS[function](self._evaluate(argument))
        raise ValueError

    def _places(self, table: Floats, call: ast.Call) -> Any:
        places = []
        for size, index in zip(table.shape, call.args, strict=True):
            whole = isinstance(index, ast.Constant) and index.value is Ellipsis
            numbers = np.arange(1, size + 1) if whole else np.ravel(self._evaluate(index))
            if not np.isin(numbers, np.arange(1, size + 1)).all():
                raise IndexError
            places.append(numbers.astype(int) - 1)
        return np.ix_(*places)


def _parse(code: str) -> ast.expr:
    """As Python, which spells arithmetic much alike."""
    code = re.sub(r"\.(?=[*/^])", "", code).replace("^", "**")
    code = re.sub(r"\[([\w.\s]*)\]", lambda row: f"[{','.join(row[1].split())}]", code)
    if re.search(r"\[[^\]]*[^,\s\[]\s+[-+]", code):  # [1 -2] has two numbers
        raise ValueError
    code = re.sub(r"(?<=[(,])\s*(\w+)\s*:\s*(\w+)\s*(?=[,)])", r"span(\1,\2)", code)
    return ast.parse(re.sub(r"(?<=[(,])\s*:\s*(?=[,)])", "...", code), mode="eval").body


def _statements(text: str) -> Iterator[str]:
    def bare(found: re.Match[str]) -> str:
        if found[0][0] in "'\"":
            return f"'{word}'" if (word := found[0][1:-1].lower()) in ("on", "off") else "''"
        return " " * found[0].startswith("...")

    code = re.sub(r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", "", "\n".join(text.splitlines()))
    code = re.sub(r"""[%#].*|\.\.\..*\n|"[^"\n]*"|'(?<![\w)\]}.']')(?:[^'\n]|'')*'""", bare, code)
    depth = begin = 0
    for mark in re.finditer(r"[\[\](){};,\n]", code + "\n"):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth == 0 and mark[0] in ";,\n":
            if statement := code[begin : mark.start()].strip():
                yield statement
            begin = mark.end()
    require(depth == 0, f"the brackets do not match in {code[begin : begin + 40].strip()!r}")
