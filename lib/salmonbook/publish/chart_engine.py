"""Whether vl-convert, which draws charts outside a browser, can run in this process.

Its JavaScript engine reserves 64 GB of address space as it starts, though it uses little of it.
Under a lower limit it aborts the whole process, so that must be found out beforehand.
"""

import functools
import mmap
import sys

CAUSE = (
    "This computer limits virtual memory (ulimit -v), and the library that prepares charts must "
    "reserve about 70 GB of it, though it uses very little."
)
_ADDRESS_SPACE = 66 * 2**30  # bytes
_NO_ACCESS = 0


@functools.cache  # once the engine has started, it holds that space itself
def can_start() -> bool:
    if sys.platform == "win32":
        return True
    try:
        mmap.mmap(-1, _ADDRESS_SPACE, flags=mmap.MAP_PRIVATE, prot=_NO_ACCESS).close()
    except OSError:
        return False
    return True
