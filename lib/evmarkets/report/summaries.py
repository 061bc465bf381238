"""What every notebook shows in the same words: its notice, readings, findings and claims."""

import pandas as pd

from evmarkets.report.claims import VERDICTS
from evmarkets.report.findings import Findings
from evmarkets.report.manifest import MAIN
from evmarkets.report.prose import number, say, show_table


def show_notice(findings: Findings, stand_ins: bool, sampled: bool, own: bool) -> None:
    notes = []
    if stand_ins:
        which = "Where you gave no file, its series" if own else "Its series"
        notes.append(
            f"**This run uses stand-in data.** {which} are generated from statistics of the public "
            "files, and were never observed. The parameter `data` names a folder with those files."
        )
    if sampled:
        notes.append(
            "**This run is a small sample**, so that it is quick, and its numbers are rough. "
            f"{'Its verdicts leave out the slower readings. ' if findings.are_sampled else ''}"
            'Set `profile` to "full" for the whole study.'
        )
    if findings.chosen != MAIN:
        label = findings.all_readings[findings.chosen].label
        notes.append(f"**This run is under the reading `{findings.chosen}`**: {label}.")
    if notes and not findings.stored.empty:
        notes.append("The table of findings shows the value of our stored full run beside each.")
    if notes:
        say("\n\n".join(notes))


def show_readings(findings: Findings) -> None:
    say("""
    A *reading* is one way to settle what the publication leaves open. We compute each finding under
    every reading that bears on it. The parameter `reading` runs this whole notebook under any one.
    """)
    rows = [
        (name, each.label, each.reason, "yes" if name in findings.readings else "full profile only")
        for name, each in findings.all_readings.items()
    ]
    show_table(pd.DataFrame(rows, columns=["Reading", "In short", "Reason", "Computed here"]))


def show_findings(findings: Findings) -> None:
    table = findings.table
    shown = {
        "Finding": [findings.declared[name].label for name in table.index],
        "Unit": table.unit,
        "Publication": table.paper,
        "This run": table.ours,
        "95% interval": map(_span, table.low, table.high),
        "Over the readings": map(_span, table.least, table.most),
        "Stored full run": findings.stored.reindex(table.index).astype(float),
    }
    show_table(pd.DataFrame({heading: list(column) for heading, column in shown.items()}))


def show_claims(claims: pd.DataFrame) -> None:
    if claims.empty:
        return
    say(f"""
    A *claim* is one fact that the publication prints, and its *null* is what doing nothing would
    give. This run has {verdict_counts(claims)}. The counts are no score.
    """)
    seen = [name for name in VERDICTS if name in set(claims.verdict)]
    say("\n".join(f"- `{name}`: {VERDICTS[name]}." for name in seen))
    show_table(claims[["item", "quantity", "paper", "ours", "low", "high", "null", "verdict"]])
    say("The reason for each verdict is in `study.claims`, and in `claims.csv`.")


def verdict_counts(claims: pd.DataFrame) -> str:
    counts = claims["verdict"].value_counts()
    return ", ".join(f"{counts[name]} {name}" for name in VERDICTS if name in counts)


def _span(low: float, high: float) -> str:
    return "" if pd.isna(low) else f"{number(low)} to {number(high)}"
