"""Scratch folders, in which files are made before they take the place of earlier ones."""

import itertools
import os
import re
import secrets
import shutil
import socket
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from evmarkets.errors import InputError

PREFIX = ".partial-"
EARLIER = ".earlier"  # in a scratch folder: what was moved aside, to make room for the new
ABANDONED_AFTER = 24 * 3600  # seconds, where we cannot tell whether its owner still runs
_MACHINE = f"{zlib.crc32(socket.gethostname().encode(errors='replace')):08x}"


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """A full disk is reported with no path: give it this one."""
    try:
        yield
    except OSError as error:
        if error.filename is None and error.errno is not None:
            error.filename = str(path)
        raise


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """A hidden folder on the same file system, so that moving results out of it is one step.

    Unlike a temporary folder it has the usual permissions, which its files inherit on Windows.
    """
    scratch = folder / f"{PREFIX}{_MACHINE}-{os.getpid()}-{secrets.token_hex(3)}"
    try:
        scratch.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    clear_abandoned(folder)
    try:
        with naming(folder):
            yield scratch.resolve()
    finally:
        _remove(scratch)


def clear_abandoned(folder: Path) -> None:
    """Remove the scratch folders of runs that were killed."""
    for scratch in folder.glob(f"{PREFIX}*"):
        with suppress(OSError):
            if scratch.is_dir() and not scratch.is_symlink() and _is_abandoned(scratch):
                _remove(scratch)


def unused(folder: Path, pattern: str) -> Path:
    """The first free name in `folder`, with 1, 2 and so on for the last {} of `pattern`."""
    head, _, tail = pattern.rpartition("{}")
    names = (folder / f"{head}{number}{tail}" for number in itertools.count(1))
    return next(path for path in names if not os.path.lexists(path))


def _is_abandoned(scratch: Path) -> bool:
    changed = scratch.stat().st_mtime
    owner = re.fullmatch(rf"{PREFIX}{_MACHINE}-(\d+)-\w+", scratch.name)
    if owner is None:
        return time.time() - changed > ABANDONED_AFTER
    try:
        return psutil.Process(int(owner[1])).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _remove(scratch: Path) -> None:
    """Results that were moved aside and never replaced go back first. Failing that, all stays."""
    with suppress(OSError):
        for earlier in (scratch / EARLIER).glob("*"):
            if not os.path.lexists(scratch.parent / earlier.name):
                earlier.rename(scratch.parent / earlier.name)
        shutil.rmtree(scratch, ignore_errors=True)
