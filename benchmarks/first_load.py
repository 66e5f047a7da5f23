"""Prints the seconds of a process's first `load_design` of one case, after a small one has loaded the code."""

import sys
import time
import warnings

from aieda_core import load_design
from aieda_core.formats.kinds import Kind
from measure import case_files

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for files in map(case_files, sys.argv[1:]):
        start = time.perf_counter()
        load_design(*files[Kind.LEF], *files[Kind.DEF])
    print(time.perf_counter() - start)
