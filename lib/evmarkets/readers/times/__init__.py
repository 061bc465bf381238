"""From a table's columns to instants in UTC.

Finding them: `moments` lists the columns that give a time, `pairing` joins a date with its time of
day, and `timing` (for a series) or `stays` chooses among them. Reading them: `spelling` takes cells
apart, `stamps` puts them on a clock, `zones` says whose clock that is, and `intervals` gives each
row of a series its start and end.
"""

EASTERN = "America/New_York"
STAMP = "%Y-%m-%dT%H:%M:%SZ"
