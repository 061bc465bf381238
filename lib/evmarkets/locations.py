"""Where the notebooks and data files are: inside an installed package, or in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]

NOTEBOOKS = _ROOT / "notebooks"
DATA = _ROOT / "data"
STORED_RUN = _ROOT / "figures"
TEMPLATES = _PACKAGE / "report" / "templates"
