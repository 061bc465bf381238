"""A user's policy, from a file or a function. Its errors are told by its own lines."""

import hashlib
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import decode_source
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from evmarkets.errors import InputError


class OwnPolicy:
    """It carries its file's text, so a worker on another machine needs no copy of the file."""

    def __init__(self, given: str | Path | Callable[..., Any]) -> None:
        self._function = given if callable(given) else None
        self._path, self._source = None, ""
        if callable(given):
            self.name = self.label = getattr(given, "__name__", "your policy").strip("<>")
            self.digest = "a function"
            return
        self._path = Path(given).expanduser().absolute()
        self.name, self.label = self._path.stem, self._path.name
        try:
            content = self._path.read_bytes()
            self._source = decode_source(content)
        except OSError as error:
            raise InputError(f"{given}: {error.strerror}") from None
        except (SyntaxError, ValueError):
            raise InputError(f"{given} is not a Python file in UTF-8") from None
        self.digest = hashlib.sha256(content).hexdigest()
        self._compiled()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({"_function": None} if self._path else {})

    def __call__(self, day: Any, *, afresh: bool = False) -> Any:
        """`afresh` runs the file again first, so that nothing of an earlier call is left."""
        if self._function is None or (afresh and self._path):
            self._function = self._loaded()
        with self._blamed(f" on {day.date}"):
            return self._function(day)

    def _compiled(self) -> CodeType:
        try:
            return compile(self._source, str(self._path), "exec")
        except (SyntaxError, ValueError) as error:
            cause = f"{type(error).__name__}: {getattr(error, 'msg', error)}"
            place = self._place(getattr(error, "lineno", None) or 1)
            raise InputError(f"{place}: {cause}") from None

    def _loaded(self) -> Callable[..., Any]:
        module = ModuleType(f"policy_{self.digest[:12]}")
        module.__file__ = str(self._path)
        sys.modules[module.__name__] = module  # a dataclass looks its module up
        code = self._compiled()
        with self._blamed(""):
            exec(code, vars(module))
        if not callable(getattr(module, "policy", None)):
            raise InputError(f"{self.label} must define a function policy(day)")
        return module.policy

    @contextmanager
    def _blamed(self, when: str) -> Iterator[None]:
        """Runs the user's code, which may import what lies beside its file."""
        beside = [str(self._path.parent)] if self._path else []
        sys.path += beside
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = [
                x for x in traceback.extract_tb(error.__traceback__) if x.filename != __file__
            ]
            own = str(self._path or (frames[0].filename if frames else ""))
            last = next((x for x in reversed(frames) if x.filename == own), None)
            place = self._place(last.lineno or 1, last.line) if last else self.label
            raise InputError(f"{place}: {type(error).__name__}{when}: {error}") from None
        finally:
            for folder in beside:
                with suppress(ValueError):
                    del sys.path[-1 - sys.path[::-1].index(folder)]

    def _place(self, number: int, text: str | None = None) -> str:
        text = text or "".join(self._source.split("\n")[number - 1 : number]).strip()
        return f"{self.label}, line {number}" + (f" (`{text}`)" if text else "")
