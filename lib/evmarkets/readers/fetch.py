"""Download the public files."""

import sys
import time
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

import requests

from evmarkets.disk import scratch_in, unused
from evmarkets.errors import EvmarketsError
from evmarkets.readers.sources import Source, sha256

GITHUB = "https://raw.githubusercontent.com"
PAUSES = (0.5, 2.0, 5.0)  # seconds before each further try
LONGEST_PAUSE = 60  # seconds, whatever the server asks for
_BUSY = (408, 429, 500, 502, 503, 504)
_UNREACHABLE = (requests.ConnectionError, requests.Timeout)


def fetch(folder: Path, wanted: Iterable[Source], mirror: str | None = None) -> list[str]:
    """Bring each file that `folder` lacks, and return a message for each that could not be had.

    A file is put in place only once its hash is right. One that was there with other content is
    kept beside it, under a name that ends in `.old`.
    """
    server, failures = (mirror or GITHUB).rstrip("/"), []
    for source in wanted:
        target = folder / source.file
        if target.is_file() and sha256(target) == source.sha256:
            continue
        print(f"fetching {source.file}", file=sys.stderr)
        url = f"{server}/{source.repository}/{source.commit}/{quote(source.path)}"
        try:
            content = _download(url)
        except _UNREACHABLE:
            raise EvmarketsError(f"cannot reach {server}; run again to carry on") from None
        except requests.RequestException as error:
            failures.append(f"{source.file}: {error}")
            continue
        if not _place(content, source.sha256, target):
            failures.append(f"{source.file}: what {url} sent does not have the pinned sha256")
    return failures


def _download(url: str) -> bytes:
    """A busy server, or a connection that breaks, gets a few more tries."""
    for pause in PAUSES:
        try:
            return _get(url)
        except requests.HTTPError as error:
            if error.response is None or error.response.status_code not in _BUSY:
                raise
            asked = error.response.headers.get("Retry-After", "")
            pause = min(int(asked), LONGEST_PAUSE) if asked.isdecimal() else pause
            cause = f"the server answers {error.response.status_code}"
        except (*_UNREACHABLE, requests.exceptions.ChunkedEncodingError):
            cause = "the connection failed"
        print(f"  {cause}; trying again in {pause:g} s", file=sys.stderr)
        time.sleep(pause)
    return _get(url)


def _get(url: str) -> bytes:
    response = requests.get(url, timeout=30)
    response.raise_for_status()
    return response.content


def _place(content: bytes, digest: str, target: Path) -> bool:
    with scratch_in(target.parent) as scratch:
        fresh = scratch / target.name
        fresh.write_bytes(content)
        if sha256(fresh) != digest:
            return False
        if target.exists():
            target.rename(unused(target.parent, f"{target.name}.{{}}.old"))
        fresh.rename(target)
    return True
