from evmarkets.arrays import Floats
from evmarkets.comparison import Day
from evmarkets.flex import replanned_schedule


def policy(day: Day) -> Floats:
    """Replan each hour on the forecast, with a toll on the hours in which the homes use most."""
    toll = 40 * day.household / day.limit_kw  # $/MWh
    buy, sell = day.losses.battery_prices(day.outlook + toll)  # row t is known as hour t starts
    return replanned_schedule(day.envelope, buy, sell)  # kW, (vehicles, hours)
