"""An executed notebook is passed around, so it should not say where its owner keeps files."""

import re
import site
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from evmarkets.locations import NOTEBOOKS, TEMPLATES


def without_paths(notebook: NotebookNode, given: Iterable[str], out: Path) -> NotebookNode:
    """The `given` files and folders keep their last name, and others become relative."""
    places = {str(Path.home()): "~", tempfile.gettempdir(): "TEMP", str(Path.cwd()): "."}
    ours = [sys.base_prefix, sys.prefix, *site.getsitepackages(), NOTEBOOKS.parent]
    places |= {str(place): "..." for place in (*ours, TEMPLATES.parents[2])}
    places |= {str(place): place.name for place in (out.absolute(), out.resolve())}
    places |= {place: Path(place).name for place in given}
    shorten = _shortener(places)

    def cleaned(content: Any, key: str = "") -> Any:
        if isinstance(content, dict):
            return NotebookNode({name: cleaned(each, name) for name, each in content.items()})
        if isinstance(content, list):
            return [cleaned(each, key) for each in content]
        is_text = isinstance(content, str) and not key.startswith("image/")
        return shorten(content) if is_text else content

    clean = cleaned(notebook)
    for name in ("input_path", "output_path"):
        clean.metadata.get("papermill", {}).pop(name, None)
    return clean


def _shortener(places: dict[str, str]) -> Callable[[str], str]:
    spelt = {}
    for place, short in places.items():
        if Path(place).is_absolute() and Path(place).name:  # not the root, which starts any path
            for spell in (str, _as_in_code):
                spelt[spell(place)] = spell(short)
    longest_first = "|".join(map(re.escape, sorted(spelt, key=len, reverse=True)))
    # A path starts a word, or follows a traceback's colour code, and ends where a name ends.
    pattern = re.compile(rf"(?:(?<![\w.<~/\\])|(?<=\dm))(?:{longest_first})(?![\w-])")
    return lambda text: pattern.sub(lambda found: spelt[found[0]], text)


def _as_in_code(text: str) -> str:
    """As papermill writes a parameter."""
    return text.encode("unicode_escape").decode("ascii").replace('"', r"\"")
