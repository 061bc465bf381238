"""Files in, checked tables out."""

from evmarkets.readers.matpower import read_network
from evmarkets.readers.public import PublicData
from evmarkets.readers.series import read_loads, read_prices
from evmarkets.readers.sessions import read_sessions

__all__ = ["PublicData", "read_loads", "read_network", "read_prices", "read_sessions"]
