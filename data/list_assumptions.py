"""Print docs/assumptions.md, from each study's assumptions.toml."""

import sys

from evmarkets.report.manifest import load_assumptions, load_manifest, load_readings, study_names
from evmarkets.report.parameters import declared_parameters
from evmarkets.report.prose import number

OPENING = """# Assumptions

Everything that a publication leaves open, and how we settled it. An entry without a value is a
choice of method. A [reading](method.md#findings-and-readings) is a choice that we vary. The
notebooks read both from `data/STUDY/`, and this page is [generated](contributing.md#chores) from
the same files.
"""


def section(study: str) -> str:
    borrows, parameters = load_manifest(study).borrows, declared_parameters(study)
    lines = [f"\n## `{study}`\n"]
    lines += [f"Its homes, vehicles and day are those of [`{x}`](#{x}).\n" for x in borrows]
    lines += ["| Assumption | Value | Reason |", "|---|---|---|"]
    for name, each in load_assumptions(study).items():
        value = number(each.value)
        if name in parameters:
            value = f"{number(parameters[name].default)} (parameter `{name}`)"
        if not any(name in names for names in borrows.values()):
            lines.append(f"| {each.what} | {value} | {each.reason} |")
    if readings := load_readings(study):
        lines += ["", "| `reading` | In short | Reason |", "|---|---|---|"]
        lines += [f"| `{name}` | {x.label} | {x.reason} |" for name, x in readings.items()]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    sections = [section(study) for study in study_names() if load_assumptions(study)]
    sys.stdout.buffer.write((OPENING + "".join(sections)).encode())
