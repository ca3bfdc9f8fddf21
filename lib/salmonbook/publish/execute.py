"""Run one chapter with papermill. A build starts this as a process of its own."""

import ast
import json
import os
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

from salmonbook.publish import parameters

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def run(folder: Path) -> None:
    import jupytext
    import nbformat
    import papermill
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager

    job = json.loads((folder / "job.json").read_text(encoding="utf-8"))
    notebook = jupytext.reads(
        Path(job["notebook"]).read_text(encoding="utf-8-sig"), fmt="py:percent"
    )
    notebook.metadata = nbformat.from_dict({"kernelspec": KERNEL})
    for cell in notebook.cells:
        # Set in place, so that the page and the downloaded notebook show the values that ran.
        if "parameters" in cell.metadata.get("tags", []):
            cell.source = parameters.with_values(cell.source, ast.literal_eval(job["values"]))

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.environ["IPYTHONDIR"] = scratch  # none of the user's start-up scripts

        class OwnKernel(AsyncKernelManager):
            """With no folders to search, the only kernel is this environment's Python."""

            def __init__(self, **settings: Any) -> None:
                super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **settings)
                if os.name == "posix" and len(scratch) < 70 and scratch.isascii():
                    self.transport, self.ip = "ipc", str(Path(scratch) / "kernel")

        try:
            done = papermill.execute_notebook(
                notebook,
                None,
                kernel_name="python3",
                progress_bar=False,
                start_timeout=300,
                kernel_manager_class=OwnKernel,
            )
        except papermill.PapermillExecutionError as error:
            failure = {"kind": error.ename, "message": error.evalue, "traceback": error.traceback}
            (folder / "failure.json").write_text(json.dumps(failure), encoding="utf-8")
            raise SystemExit(1) from None
    for number, cell in enumerate(done.cells):
        cell.id = f"cell-{number}"
        cell.metadata = nbformat.from_dict({"tags": cell.metadata.get("tags", [])})
    done.metadata.pop("papermill", None)
    (folder / "executed.ipynb").write_text(json.dumps(done, indent=1), encoding="utf-8")


def _end_with_parent(pipe: int) -> None:
    os.read(pipe, 1)  # returns when the build closes the pipe, or is killed
    os._exit(1)


if __name__ == "__main__":
    # On Windows a pending read of stdin blocks the loading of libraries.
    if os.name == "posix":
        threading.Thread(target=_end_with_parent, args=(sys.stdin.fileno(),), daemon=True).start()
    run(Path(sys.argv[1]))
