"""Run one notebook with papermill, in a kernel of the interpreter that runs this code."""

import logging
import os
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from ipykernel.kernelspec import get_kernel_dict
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from evmarkets.disk import naming
from evmarkets.errors import EvmarketsError


class NotebookError(EvmarketsError):
    """A notebook stopped. `notebook` shows how far it got."""

    def __init__(self, message: str, notebook: NotebookNode) -> None:
        super().__init__(message)
        self.notebook = notebook


class _OwnKernel(AsyncKernelManager):
    """Ignores registered kernels: one named python3 may belong to another environment."""

    environment: Mapping[str, str]

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(**get_kernel_dict())

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # What cells print is in the notebook. The rest is the kernel's chatter as it shuts down.
        options |= {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        await super().start_kernel(**options, env=self.environment)


def execute(
    path: Path, parameters: Mapping[str, Any], folder: Path, environment: Mapping[str, str]
) -> NotebookNode:
    """The executed notebook, run in `folder` with these further environment variables."""
    kernel = type("Kernel", (_OwnKernel,), {"environment": os.environ | dict(environment)})
    for talker in ("papermill", "asyncio"):  # we report a failure or an interrupt ourselves
        logging.getLogger(talker).setLevel(logging.CRITICAL)
    # papermill treats braces in a path as a template, so it is given no path of the user's.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, naming(scratch):
        output = Path(scratch) / path.name
        cause = None
        try:
            papermill.execute_notebook(
                nbformat.read(path, as_version=4),
                output,
                dict(parameters),
                kernel_name="python3",
                kernel_manager_class=kernel,
                cwd=folder,
                progress_bar={"desc": path.stem, "mininterval": 1},
            )
        except papermill.PapermillExecutionError as error:
            cause = f"{error.ename}: {error.evalue}"
        except DeadKernelError:
            cause = "the kernel died, perhaps for lack of memory"
        except RuntimeError as error:
            cause = f"{error}; try `python -m ipykernel` to see why"
        notebook = nbformat.read(output, as_version=4)
    if cause:
        raise NotebookError(f"{_last_cell_run(notebook)}: {cause}", notebook)
    return notebook


def _last_cell_run(notebook: NotebookNode) -> str:
    heading, place = "", "before its first cell"
    for cell in notebook.cells:
        lines = cell.source.splitlines() or [""]
        if cell.cell_type == "markdown":
            heading = next((x.lstrip("# ") for x in reversed(lines) if x.startswith("#")), heading)
        elif cell.execution_count:
            place = f"in cell [{cell.execution_count}] under '{heading}' (`{lines[0]}`)"
    return place
