"""Files in, checked tables out."""

from evmarkets.readers.public import PublicData

__all__ = ["PublicData"]
