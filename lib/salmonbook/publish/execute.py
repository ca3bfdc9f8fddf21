"""Run one chapter with papermill. A build starts this as a process of its own, ahead of the job."""

import ast
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

from salmonbook._support import processes
from salmonbook.publish import parameters, records

if TYPE_CHECKING:  # these load only once the kernel is starting
    from jupyter_client.manager import KernelManager
    from nbformat import NotebookNode

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
# What it leaves in its folder.
RUN_FOLDER = "run"
PROGRESS_FILE = "progress.log"
FAILURE_FILE = "failure.json"

_LONGEST_SOCKET_FOLDER = 69  # characters: the system limits the path of a socket


class Job(TypedDict):
    notebooks: list[str]  # the path of each page's file
    values: str  # a dict of parameters, as a Python literal


class Failure(TypedDict):
    """The error that a cell raised."""

    kind: str
    message: str
    traceback: list[str]


def run(folder: Path) -> int:
    """Wait for a job, run it, and give an exit status."""
    made = folder / RUN_FOLDER
    made.mkdir()
    kernel = _start_kernel(folder)  # it loads the library while this process loads papermill
    import jupytext
    import papermill

    jupytext.reads("", fmt="py:percent")  # the first notebook to be read loads their schema
    job: Job = json.loads(processes.job(folder))
    texts = [Path(path).read_text("utf-8-sig") for path in job["notebooks"]]
    notebook = _joined([jupytext.reads(text, fmt="py:percent") for text in texts])
    for cell in notebook.cells:
        # Set in place, so that the page and the downloaded notebook show the values that ran.
        if "parameters" in cell.metadata.get("tags", []):
            cell.source = parameters.with_values(cell.source, ast.literal_eval(job["values"]))
    try:
        executed = papermill.execute_notebook(
            notebook, None, kernel_name="python3", progress_bar=False, start_timeout=300, km=kernel
        )
    except papermill.PapermillExecutionError as error:
        failure = Failure(kind=error.ename, message=error.evalue, traceback=error.traceback)
        (folder / FAILURE_FILE).write_text(json.dumps(failure), encoding="utf-8")
        return 1
    _make_repeatable(executed)
    (made / records.NOTEBOOK_FILE).write_text(json.dumps(executed, indent=1), encoding="utf-8")
    # A notebook that ends with no `page.finish` may have left a file open, which only an orderly
    # end writes out.
    page_is_finished = (made / "results" / records.SUMMARY_FILE).is_file()
    kernel.shutdown_kernel(now=page_is_finished)
    return 0


def _start_kernel(folder: Path) -> "KernelManager":
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import KernelManager

    os.environ |= {
        "IPYTHONDIR": str(folder / "ipython"),  # none of the user's start-up scripts
        "SALMONBOOK_RESULTS": str(folder / RUN_FOLDER / "results"),
        "SALMONBOOK_PROGRESS": str(folder / PROGRESS_FILE),
    }
    # Chapters run one to a core, and on their small matrices more threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # With no folders to search, the only kernel is this environment's Python.
    manager = KernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        client_class="jupyter_client.asynchronous.AsyncKernelClient",
        connection_file=str(folder / "kernel.json"),
    )
    if os.name == "posix" and len(str(folder)) <= _LONGEST_SOCKET_FOLDER and str(folder).isascii():
        manager.transport = "ipc"
        manager.ip = str(folder / "kernel")
    manager.start_kernel(
        extra_arguments=[
            "--IPKernelApp.ignore_cwd=True",
            "--HistoryManager.enabled=False",
            "--IPKernelApp.exec_lines",
            _start_up_code(),
        ]
    )
    return manager


def _start_up_code() -> str:
    """What the kernel runs first. Unlike `import`, `__import__` leaves no name in the notebook."""
    steps = [
        f"__import__('salmonbook._support.processes')._support.processes.end_with({os.getpid()})",
        # The user's folders come last, so that no file of theirs can stand in for a library.
        "__import__('sys').path.extend([__import__('os').environ['SALMONBOOK_NOTEBOOKS'], ''])",
        "__import__('salmonbook.page')",
        "__import__('salmonbook.charts')",
    ]
    if os.environ.get("SALMONBOOK_WARM_UP"):
        steps.append("__import__('salmonbook.reports.warm_up').reports.warm_up.run()")
    # What is loaded by then stays to the end, so the garbage collector need not search it.
    steps.append("__import__('gc').freeze()")
    return "; ".join(steps)


def _joined(pages: list["NotebookNode"]) -> "NotebookNode":
    """A chapter's pages as one notebook, with a tag where each later page starts."""
    notebook, *later_pages = pages
    for page in later_pages:
        page.cells[0].metadata["tags"] = ["new-page"]
        notebook.cells += page.cells
    notebook["metadata"] = {"kernelspec": KERNEL}
    return notebook


def _make_repeatable(notebook: "NotebookNode") -> None:
    """Take out the random ids and the timings, which differ from one run to the next."""
    for number, cell in enumerate(notebook.cells):
        cell["id"] = f"cell-{number}"
        cell["metadata"] = {"tags": cell.metadata.get("tags", [])}
    notebook.metadata.pop("papermill", None)


if __name__ == "__main__":
    processes.leave(run(processes.as_child()))
