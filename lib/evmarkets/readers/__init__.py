"""Files in, checked tables out.

A file is read in three steps. `tables` turns it into text under headings. `description` (for prices
and loads) or `stay_columns` works out what each column is, with the help of `times`, `units`,
`selection` (rows) and `values` (columns), and of the data in words.toml and layouts.toml. `series`
or `sessions` applies that.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from evmarkets.readers.series import read_loads, read_prices
from evmarkets.readers.sessions import read_sessions

if TYPE_CHECKING:
    from evmarkets.readers.matpower import read_network
    from evmarkets.readers.profiles import read_daily_loads, read_market_prices, read_stays
    from evmarkets.readers.public import PublicData

__all__ = [
    "PublicData",
    "read_daily_loads",
    "read_loads",
    "read_market_prices",
    "read_network",
    "read_prices",
    "read_sessions",
    "read_stays",
]


def __getattr__(name: str) -> Any:
    """The readers that build models load the solvers, so they are imported on first use."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = {"PublicData": "public", "read_network": "matpower"}.get(name, "profiles")
    return getattr(import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
