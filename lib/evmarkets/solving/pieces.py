"""The finished values of one map, kept on disk so that an interrupted run can go on."""

import contextlib
import hashlib
import pickle
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

_DIGEST_BYTES = 32


@dataclass
class Pieces:
    """`key` must stand for everything that the map's values depend on."""

    folder: Path
    key: str
    reused: int = 0

    def load(self, indices: Iterable[int]) -> dict[int, Any]:
        """An entry that is missing, cut short or altered is left out, and so computed again."""
        values = {}
        for index in indices:
            with contextlib.suppress(OSError):
                content = self._path(index).read_bytes()
                digest, pickled = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
                if digest == self._digest(index, pickled):
                    values[index] = pickle.loads(pickled)
        self.reused += len(values)
        return values

    def store(self, index: int, value: Any) -> None:
        pickled = cloudpickle.dumps(value)
        with contextlib.suppress(OSError):  # the run itself does not need the cache
            self.folder.mkdir(parents=True, exist_ok=True)
            self._path(index).write_bytes(self._digest(index, pickled) + pickled)

    def _path(self, index: int) -> Path:
        return self.folder / f"{self.key}-{index}.piece"

    def _digest(self, index: int, pickled: bytes) -> bytes:
        return hashlib.sha256(self._path(index).name.encode() + pickled).digest()
