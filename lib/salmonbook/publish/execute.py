"""Run one chapter with papermill. A build starts this as a process of its own, ahead of the job."""

import ast
import json
import os
from pathlib import Path
from typing import Any

from salmonbook._support import processes
from salmonbook.publish import parameters

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
# The user's folders come last, so that no file of theirs can stand in for a library.
_FIRST = (
    "__import__('salmonbook._support.processes')._support.processes.end_with({pid});"
    "__import__('sys').path.extend([__import__('os').environ['SALMONBOOK_NOTEBOOKS'], '']);"
    "__import__('salmonbook.page'); __import__('salmonbook.charts')"
)


def _kernel(folder: Path) -> Any:
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import KernelManager

    os.environ |= {
        "IPYTHONDIR": str(folder / "ipython"),  # none of the user's start-up scripts
        "SALMONBOOK_RESULTS": str(folder / "run" / "results"),
        "SALMONBOOK_PROGRESS": str(folder / "progress.log"),
    }
    # With no folders to search, the only kernel is this environment's Python.
    manager = KernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        client_class="jupyter_client.asynchronous.AsyncKernelClient",
        connection_file=str(folder / "kernel.json"),
    )
    if os.name == "posix" and len(str(folder)) < 70 and str(folder).isascii():
        manager.transport, manager.ip = "ipc", str(folder / "kernel")
    first = _FIRST.format(pid=os.getpid())
    if os.environ.get("SALMONBOOK_REHEARSE"):
        first += "; __import__('salmonbook.reports.rehearsal').reports.rehearsal.run()"
    manager.start_kernel(
        extra_arguments=[
            "--IPKernelApp.ignore_cwd=True",
            "--HistoryManager.enabled=False",
            "--IPKernelApp.exec_lines",
            first,
        ]
    )
    return manager


def run(folder: Path) -> int:
    (folder / "run").mkdir()
    kernel = _kernel(folder)  # it loads the library while this process loads papermill
    import jupytext
    import nbformat
    import papermill

    job = json.loads(processes.job(folder))
    notebook, *later = (
        jupytext.reads(Path(path).read_text("utf-8-sig"), fmt="py:percent")
        for path in job["notebooks"]
    )
    for page in later:
        page.cells[0].metadata["tags"] = ["new-page"]
        notebook.cells += page.cells
    notebook.metadata = nbformat.from_dict({"kernelspec": KERNEL})
    for cell in notebook.cells:
        # Set in place, so that the page and the downloaded notebook show the values that ran.
        if "parameters" in cell.metadata.get("tags", []):
            cell.source = parameters.with_values(cell.source, ast.literal_eval(job["values"]))
    try:
        done = papermill.execute_notebook(
            notebook, None, kernel_name="python3", progress_bar=False, start_timeout=300, km=kernel
        )
    except papermill.PapermillExecutionError as error:
        failure = {"kind": error.ename, "message": error.evalue, "traceback": error.traceback}
        (folder / "failure.json").write_text(json.dumps(failure), encoding="utf-8")
        return 1
    for number, cell in enumerate(done.cells):
        cell.id = f"cell-{number}"
        cell.metadata = nbformat.from_dict({"tags": cell.metadata.get("tags", [])})
    done.metadata.pop("papermill", None)
    (folder / "run" / "executed.ipynb").write_text(json.dumps(done, indent=1), encoding="utf-8")
    # A notebook may have left a file open, which only an orderly end writes out.
    kernel.shutdown_kernel(now=(folder / "run" / "results" / "record.json").is_file())
    return 0


if __name__ == "__main__":
    processes.leave(run(processes.as_child()))
