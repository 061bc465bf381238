import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parents[1]
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or permissions")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder that `evmarkets fetch` writes; the files may not be redistributed."""
    places = [os.environ.get("EVMARKETS_DATA"), ROOT / "public-data", ROOT.parent / "shared/data"]
    for place in filter(None, places):
        if (Path(place) / "prices").is_dir():
            return Path(place).resolve()
    pytest.skip("needs the public files: run `evmarkets fetch public-data`")


def short_id(value):
    """An archive holds the time of its making, and every worker must name a test alike."""
    return "bytes" if isinstance(value, bytes) else ascii(value)[:40]
