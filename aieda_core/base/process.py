"""The process's allocator and garbage collector."""

import ctypes
import gc
import os
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune_process() -> None:
    """Tune the garbage collector and allocator of a process that is ours alone. The library never calls this."""
    # Imports make a million objects and no garbage, and the data are in arrays.
    gc.set_threshold(100_000, 100, 20)
    # The same for polars' allocator, which otherwise hands memory back after half a second. It reads this on import.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "narenas:1,dirty_decay_ms:5000,muzzy_decay_ms:0,oversize_threshold:0")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # its idle threads would spin through the imports
    if _has_glibc():
        # One heap that keeps what is freed. Else a third of a run goes to the system handing out the same memory anew.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, 2**30)
        mallopt(_M_TRIM_THRESHOLD, 2**28)


def return_free_memory() -> None:
    """Give the heap's unused memory back to the system, where polars' own allocator can get it."""
    if _has_glibc():
        ctypes.CDLL(None).malloc_trim(0)


def _has_glibc() -> bool:
    return platform.libc_ver()[0] == "glibc"
