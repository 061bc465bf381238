"""Files in, checked tables out."""

from evmarkets.readers.matpower import read_network
from evmarkets.readers.public import PublicData

__all__ = ["PublicData", "read_network"]
