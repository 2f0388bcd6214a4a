"""Execute the notebooks with papermill, side by side, in this very environment."""

import logging
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from ratingbook.display.notebook import sources
from ratingbook.display.notebook.page import HANDOVER, OWN_BUILD
from ratingbook.errors import BuildError, InputError
from ratingbook.output.book import plain_markdown
from ratingbook.output.writing import naming, write_text
from ratingbook.topics import CHAPTERS

_LONGEST_SOCKET_FOLDER = 70
_QUIET = logging.Logger("ratingbook.kernels", logging.CRITICAL)


def execute(
    folder: Path,
    handover: Path,
    parameters: Mapping[str, Mapping[str, Any]],
    progress: Callable[[str], None],
    *,
    handbook: bool = True,
) -> None:
    """Write each executed notebook into `folder`. Whatever happens, no kernel outlives this."""
    logging.getLogger("papermill").addHandler(logging.NullHandler())  # failures are raised instead
    kernels = _Kernels({HANDOVER: str(handover), OWN_BUILD: "" if handbook else "1"})
    names = [x for x in sources.NOTEBOOKS if handbook or x != sources.CASE]
    names.sort(key=lambda name: name not in (*CHAPTERS, sources.CASE))  # long ones first
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 6))
    try:
        jobs = {
            pool.submit(_execute_one, x, folder, parameters.get(x, {}), kernels): x for x in names
        }
        progress(f"Executing {len(jobs)} notebooks")
        for done, job in enumerate(as_completed(jobs), 1):
            with naming(kernels.sockets):  # where Jupyter writes its files
                job.result()
            progress(f"Executed {jobs[job]} ({done} of {len(jobs)})")
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        kernels.stop()
        pool.shutdown()
        shutil.rmtree(kernels.sockets, ignore_errors=True)


def _execute_one(
    name: str, folder: Path, parameters: Mapping[str, Any], kernels: "_Kernels"
) -> None:
    source = jupytext.read(sources.book_root() / "book" / f"{name}.md")
    for number, cell in enumerate(source.cells):
        cell["id"] = f"cell-{number}"
    try:
        notebook = papermill.execute_notebook(
            source,
            None,
            parameters=dict(parameters),
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=180,
            kernel_manager_class=kernels.manager_class(name),
        )
    except papermill.PapermillExecutionError as error:
        if error.ename == InputError.__name__:
            raise InputError(f"chapters.{name}: {error.evalue}") from None
        raise BuildError(
            f"The notebook {name} failed with {error.ename}: {error.evalue}\n{error.source}"
        ) from None
    except RuntimeError as error:  # the kernel did not start, or died
        raise BuildError(f"The notebook {name} lost its kernel: {error}") from None
    for cell in notebook.cells:
        _tidy(cell)
    plain_markdown.simplify(notebook, name)
    notebook.metadata = {
        "kernelspec": source.metadata["kernelspec"],
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    write_text(folder / f"{name}.ipynb", nbformat.writes(notebook) + "\n")


def _tidy(cell: nbformat.NotebookNode) -> None:
    """Keep nothing that differs from run to run, such as timings, and say how the cell folds."""
    tags = cell.metadata.get("tags", [])
    cell.metadata = {"tags": tags} if tags else {}
    if "solution" in tags:
        cell.metadata["mystnb"] = {"code_prompt_show": "Solution", "code_prompt_hide": "Solution"}
    if "injected-parameters" in tags:
        cell.metadata["tags"] = [*tags, "hide-input"]
        cell["id"] = "injected"
    if cell.cell_type == "code":  # libraries' warnings name local paths
        cell.outputs = [x for x in cell.outputs if x.get("name") != "stderr"]


class _Kernels:
    """Starts kernels of the running interpreter, whatever "python3" means on this machine."""

    def __init__(self, variables: dict[str, str]) -> None:
        self.sockets = Path(tempfile.mkdtemp(prefix="rb"))
        self._environment = os.environ | {
            **variables,
            "IPYTHONDIR": str(self.sockets / "ipython"),  # no user start-up files, no history
            "MPLBACKEND": "agg",
            "OPENBLAS_NUM_THREADS": "1",
        }
        self._running: list[Any] = []
        self._stopped = threading.Event()

    def manager_class(self, name: str) -> type[AsyncKernelManager]:
        kernels = self
        command = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        command += ["--HistoryManager.enabled=False", "--log-level=CRITICAL"]

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(
                    **options, log=_QUIET, connection_file=str(kernels.sockets / f"{name}.json")
                )
                # Sockets in a private folder, where the platform has them, and else local TCP.
                if os.name == "posix" and len(bytes(kernels.sockets)) < _LONGEST_SOCKET_FOLDER:
                    self.transport = "ipc"
                    self.ip = str(kernels.sockets / name)

            @property
            def kernel_spec(self) -> KernelSpec:
                return KernelSpec(argv=command, language="python", display_name="Python")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(**options | {"env": kernels._environment})
                kernels._running.append(self.provisioner)
                if kernels._stopped.is_set():
                    kernels.stop()

        return Manager

    def stop(self) -> None:
        self._stopped.set()
        for provisioner in list(self._running):
            with suppress(OSError, AttributeError):  # it has ended already
                provisioner.process.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
