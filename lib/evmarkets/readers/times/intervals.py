"""When each row of a series starts and ends."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evmarkets.readers.options import Side
from evmarkets.readers.tables import Table
from evmarkets.readers.times.moments import Moment
from evmarkets.readers.times.numbered import numbered_intervals
from evmarkets.readers.times.stamps import NO_ZONE, Calendar, Stamps, read_stamps
from evmarkets.units import HOUR


@dataclass(frozen=True)
class Timing:
    """How a table gives its intervals."""

    first: Moment
    last: Moment | None  # if the ends have columns of their own
    side: Side | None  # of its interval that `first` is; None leaves that to the times themselves
    minutes: int | None  # the length of an interval, if it is known
    calendar: Calendar

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.first.columns + (self.last.columns if self.last else ())))


@dataclass(frozen=True, eq=False)
class Intervals:
    start: pd.DatetimeIndex  # in UTC; NaT in an hour that the clocks skipped
    end: pd.DatetimeIndex
    side: str  # what the table's times turned out to be, in words
    zone: str


def intervals(table: Table, timing: Timing) -> Intervals:
    stamps = read_stamps(table, [timing.first, *filter(None, [timing.last])], timing.calendar)
    for each in stamps:
        cause = "is not a date and time; mend it, or name other columns with --time-column"
        table.refuse(each.moment.columns, each.wall.isna(), cause)
        table.refuse(each.moment.columns, each.unplaced, NO_ZONE)
    first, length = stamps[0], timing.minutes and pd.Timedelta(minutes=timing.minutes)
    side: str
    if timing.first.counted:
        start, end, side = numbered_intervals(table, first, timing.side, timing.minutes)
    elif timing.last:
        (start, end), side = _with_ends(first, stamps[1]), "start and end"
    else:
        first, evident = _midnights_in_place(first)
        side = timing.side or ("end" if evident else _side_by_span(table, first))
        start, end = (_from_ends if side == "end" else _from_starts)(first, length or None)
    return Intervals(start, end, side, first.zone)


def _midnights_in_place(stamps: Stamps) -> tuple[Stamps, bool]:
    """Whether midnight closes each day, as 24:00 or as a 00:00 that follows that date's 23:30."""
    clock = stamps.wall - stamps.wall.normalize()
    midnight = np.asarray(clock == pd.Timedelta(0))
    step = pd.Series(stamps.wall).diff().to_numpy()
    closes = midnight & (step == -clock.max()) & (clock.max() >= 23 * HOUR)
    if midnight.any() and (closes == midnight).all():
        return stamps.shifted(pd.to_timedelta(closes.astype(int), unit="D")), True
    return stamps, bool(midnight.any() and (stamps.at_24 == midnight).all())


def _side_by_span(table: Table, stamps: Stamps) -> Side:
    """A time starts its interval, unless whole days run from one step past midnight to midnight."""
    times = stamps.wall.unique().sort_values()
    if len(times) < 23 or times[-1] != times[-1].normalize():
        return "start"
    step = times[1] - times[0]
    if step > HOUR or times[0] - times[0].normalize() != step:
        return "start"
    span = f"its days run from {times[0]:%H:%M} to midnight"
    if step == HOUR:  # so do whole days of UTC on most of Europe's clocks
        table.warn(f"{span}; if its times end their intervals, give --stamps end")
        return "start"
    table.warn(
        f"{span}, so its times are taken to end their intervals; if not, give --stamps start"
    )
    return "end"


Span = tuple[pd.DatetimeIndex, pd.DatetimeIndex]


def _with_ends(first: Stamps, last: Stamps) -> Span:
    """Ends are often wrong when the clocks change, so there the usual length serves."""
    if last.moment.date == first.moment.date:  # "23:00 - 00:00"
        overnight = (last.wall <= first.wall) & (last.wall == first.wall.normalize())
        last = last.shifted(pd.to_timedelta(overnight.astype(int), unit="D"))
    on_the_clock = last.wall - first.wall
    for tick in map(pd.Timedelta, ("1min", "1s", "1ms")):  # "00:00 to 00:14" includes its end
        if ((on_the_clock + tick) % pd.Timedelta("5min") == pd.Timedelta(0)).mean() > 0.5:
            last, on_the_clock = last.shifted(tick), on_the_clock + tick
    start, end = first.utc(), last.utc()
    forward = on_the_clock[on_the_clock > pd.Timedelta(0)]
    if not last.offset.hasnans or forward.empty:
        return start, end
    usual = pd.Series(forward).mode()[0]
    before, after = (first.shifted(by).utc(False) for by in (-2 * HOUR, usual + 2 * HOUR))
    changing = np.asarray(after - before != usual + 4 * HOUR) & (usual <= HOUR)
    odd = (on_the_clock <= pd.Timedelta(0)) | (on_the_clock == usual + HOUR)
    return start, end.where(~changing & end.notna(), start + on_the_clock.where(~odd, usual))


def _from_starts(stamps: Stamps, length: pd.Timedelta | None) -> Span:
    start = stamps.utc()
    return start, start + (length or _lengths(start, "start"))


def _from_ends(stamps: Stamps, length: pd.Timedelta | None) -> Span:
    """Around a clock change an end is either what the clock then shows, or the start's time plus
    one step. The reading stands under which fewer times are skipped or fall together.
    """
    end = stamps.utc()
    readings = [(end - (length or _lengths(end, "end")), end)]
    steps = pd.Series(stamps.wall.unique().sort_values()).diff().mode()
    step = length or (steps[0] if len(steps) else HOUR)
    if stamps.offset.hasnans and step <= HOUR:
        start = stamps.shifted(-step).utc()
        if not (start + step).equals(end):
            labelled = start + step - (length or _lengths(start + step, "end")), start + step
            readings.insert(0 if step == HOUR else 1, labelled)
    return min(readings, key=lambda span: span[1].isna().sum() + span[1].duplicated().sum())


def _lengths(stamps: pd.DatetimeIndex, side: Side) -> pd.TimedeltaIndex:
    """Each interval reaches to its neighbour, as stamps can be irregular, unless that spans a gap.

    A spacing is the step once it has come three times in a row, so a file may change its step.
    """
    times = stamps.dropna().unique().sort_values()
    spacing = pd.Series(times, times).diff().shift(-1 if side == "start" else 0)
    steady = spacing.where((spacing == spacing.shift(-1)) & (spacing == spacing.shift(-2)))
    known = spacing.dropna()
    usual = HOUR if known.empty else known.min()
    usual = usual if (known % usual == pd.Timedelta(0)).all() else known.median()
    step = steady.ffill().bfill().fillna(usual)
    return pd.TimedeltaIndex(spacing.where(spacing < 1.9 * step, step).reindex(stamps))
