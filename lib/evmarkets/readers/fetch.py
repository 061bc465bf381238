"""Download the public files."""

import itertools
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

import pooch
import requests

from evmarkets.errors import EvmarketsError
from evmarkets.readers.sources import Source, sha256

GITHUB = "https://raw.githubusercontent.com"


def fetch(folder: Path, wanted: Iterable[Source], mirror: str | None = None) -> list[str]:
    """Bring each file that `folder` lacks, and return a message for each that could not be had.

    A file is put in place only once its hash is right. One that was there with other content is
    kept beside it, under a name that ends in `.old`.
    """
    pooch.get_logger().setLevel("WARNING")
    folder.mkdir(parents=True, exist_ok=True)
    server = (mirror or GITHUB).rstrip("/")
    failures = []
    for source in wanted:
        target = folder / source.file
        if target.is_file() and sha256(target) == source.sha256:
            continue
        print(f"fetching {source.file}", file=sys.stderr)
        url = f"{server}/{source.repository}/{source.commit}/{quote(source.path)}"
        try:
            _download(url, source.sha256, target)
        except (requests.ConnectionError, requests.Timeout):
            raise EvmarketsError(f"cannot reach {server}; run again to carry on") from None
        except requests.RequestException as error:
            failures.append(f"{source.file}: {error}")
        except ValueError:
            failures.append(f"{source.file}: what {url} sent does not have the pinned sha256")
    return failures


def _download(url: str, digest: str, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".fetch-", dir=target.parent) as scratch:
        downloader = pooch.HTTPDownloader(timeout=30)
        fresh = pooch.retrieve(url, f"sha256:{digest}", "file", scratch, downloader=downloader)
        if target.exists():
            names = (f"{target.name}.{number}.old" for number in itertools.count(1))
            target.rename(next(p for p in map(target.with_name, names) if not p.exists()))
        Path(fresh).rename(target)
