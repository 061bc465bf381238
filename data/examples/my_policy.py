from evmarkets.flex import replanned_schedule


def policy(day):
    """Replan each hour on the forecast, with a toll on the hours in which the homes use most."""
    toll = 40 * day.household / day.limit_kw  # $/MWh
    price = day.outlook + toll  # row t: what is expected as hour t starts
    buy, sell = day.losses.battery_prices(price)
    return replanned_schedule(day.envelope, buy, sell)  # kW, (vehicles, hours)
