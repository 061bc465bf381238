from evmarkets.arrays import Floats
from evmarkets.comparison import Day
from evmarkets.flex import replanned_schedule


def policy(day: Day) -> Floats:
    """Replan each hour on the forecast, but distrust it: sell only for a clear gain."""
    margin = 20  # $/MWh
    buy, sell = day.losses.battery_prices(day.outlook)  # row t is known as hour t starts
    return replanned_schedule(day.envelope, buy, sell - margin)  # kW, (vehicles, hours)
