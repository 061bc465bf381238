"""From a table's columns to instants in UTC.

`moments` finds the columns that give a time, `spelling` takes their cells apart, `stamps` puts them
on a clock, `zones` says whose clock that is, and `intervals` gives each row a start and an end.
"""

EASTERN = "America/New_York"
STAMP = "%Y-%m-%dT%H:%M:%SZ"
