"""Results as sentences that say no more than the intervals support."""

from collections.abc import Iterable

import pandas as pd

from evmarkets.report import by_sign, dollars
from evmarkets.studies.comparison.board import KEEPS, LEAST_BLOCKS, WITHIN, Board
from evmarkets.studies.comparison.runs import LIMITED, ONE_PLAN, REPLANNING, Entry


def lead(board: Board, first: str, second: str) -> str:
    leads = board.lead(first, second)
    verdicts = {
        "ahead": leads.ahead,
        "behind": leads.behind,
        "too close to call": ~leads.ahead & ~leads.behind,
    }
    parts = [
        f"{word} in {'every market' if x.sum() == len(x) > 1 else listed(leads.index[x])}"
        for word, x in verdicts.items()
        if x.any()
    ]
    return f"*{first}* against *{second}*: {'; '.join(parts)}."


def listed(names: Iterable[str]) -> str:
    *most, last = list(names) or ["none"]
    return f"{', '.join(most)} and {last}" if most else last


def outcome(saving: float) -> str:
    return f"{by_sign(saving, 'saves', 'loses')} {dollars(abs(saving))}"


def sample(board: Board) -> str:
    days = board.rows.groupby("market").day
    least, weeks = days.nunique().min(), days.agg(lambda day: (day // 7).nunique()).min()
    if least < LEAST_BLOCKS:
        return f"With fewer than {LEAST_BLOCKS} days in a market, we state no ranking there."
    if weeks < LEAST_BLOCKS:
        return "This run has too few weeks, so it resamples days, and its intervals may be narrow."
    if least < 180:
        return (
            f"This run has only {least} days of a market. They may miss its spikes, and then so do "
            "the intervals."
        )
    return f"These places rest on {least} days or more of each market."


def goals(table: pd.DataFrame) -> str:
    """`table` is `board.goals`."""
    kept, _, peak, _, short = (table[column] for column in table)
    missed = {"the saving": kept < KEEPS, "the peak": peak > WITHIN, "full cars": short > 0}
    misses = [
        f"that for {goal} in {listed(table.index[x])}" for goal, x in missed.items() if x.any()
    ]
    if not misses:
        return "In this run, all three goals are met in every market."
    return f"This run misses a goal: {'; '.join(misses)}."


def entry(entered: Entry, board: Board) -> str:
    if entered.fault:
        return f"**{entered.fault}.**"
    name = entered.name
    saving, overall = board.by_market("saving").mean(axis=1), board.overall
    foresight = (
        " **Its decisions depend on cars that have not yet plugged in**, which no other entrant "
        "knows, so the terms are not equal."
    )
    leads = "\n".join(f"- {lead(board, name, other)}" for other in (ONE_PLAN, REPLANNING, LIMITED))
    return (
        f"*{name}* passed the test for peeking. It {outcome(saving[name])} a car and year, "
        f"which is {overall.share[name]:.0%} of the bound; replanning "
        f"{outcome(saving[REPLANNING])}. Its highest load is {overall.peak[name]:.0%} of the limit."
        f"{foresight * entered.foresees_arrivals}\n\n{leads}"
    )
