"""The cache of compiled code on disk, in place of numba's own.

numba's key covers a function's own file alone, so it misses an edit to a routine or constant elsewhere. It also numbers
a function's files through an index, for which two kinds of processor can race, and fails for good on a file that a
power cut left empty. Here a file is named by all that goes into its code, and has a checksum.
"""

import hashlib
import pickle
import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps

from aieda_core.base.files import draft_of, writing
from aieda_core.base.user_cache import chosen_folder, kernels_folder

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):  # type: ignore[misc]
    """Loads and saves one kernel. All installations share its files, wherever their source lies."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, target_context: Any) -> CompileResult | None:
        # numba's own cache first loads the whole compiler, which code that allocates nothing can do without.
        name = self._file_name(signature, target_context.codegen())
        body = _read_checked(chosen_folder("kernels") / name) or _read_checked(kernels_folder(quiet=True) / name)
        return CompileResult._rebuild(target_context, *pickle.loads(body)) if body else None

    def save_overload(self, signature: Any, compiled: CompileResult) -> None:
        if compiled.library.has_dynamic_globals:  # such code holds addresses of this process
            return
        body, root = dumps(compiled._reduce()), kernels_folder()
        with writing(root), draft_of(root / self._file_name(signature, compiled.codegen)) as draft:
            draft.write_bytes(hashlib.sha256(body).digest() + body)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        toolchain = (sys.implementation.cache_tag, numba.__version__, numba.config.BOUNDSCHECK, codegen.magic_tuple())
        key = repr([toolchain, signature, list(_tuple_classes(signature)), _code_digest(self._dispatcher)])
        return f"{self._dispatcher.py_func.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"


def _read_checked(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return body if hashlib.sha256(body).digest() == checksum else None


def _tuple_classes(types: Any) -> Iterator[str]:
    """Yield the named tuples among the arguments, since numba's name for such a type leaves out its fields."""
    for each in types:
        if isinstance(each, numba.types.BaseNamedTuple):
            yield _described(each.instance_class, (), set())
        if isinstance(each, numba.types.BaseTuple):
            yield from _tuple_classes(each.types)


@cache
def _code_digest(dispatcher: Dispatcher) -> str:
    return hashlib.sha256(_described(dispatcher, (), set()).encode()).hexdigest()


def _described(value: Any, names: tuple[str, ...], seen: set[Dispatcher]) -> str:
    """Return a text that changes whenever the code compiled from `value` would. `names` are the caller's names."""
    if isinstance(value, Dispatcher):
        if value in seen:
            return value.py_func.__name__
        seen.add(value)
        return f"{value.targetoptions} {_described_function(value.py_func, seen)}"
    if isinstance(value, CodeType):
        constants = _described(value.co_consts, names, seen)
        return f"{value.co_code.hex()} {value.co_names} {value.co_varnames} {constants}"
    if isinstance(value, ModuleType) and value.__name__.partition(".")[0] == __name__.partition(".")[0]:
        members = [vars(value)[name] for name in names if name in vars(value)]
        return _described([member for member in members if not isinstance(member, ModuleType)], names, seen)
    if isinstance(value, tuple | list):
        return f"{_described(type(value), (), seen)}({', '.join(_described(item, names, seen) for item in value)})"
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, type):
        parts = list(value) if issubclass(value, Enum) else getattr(value, "_fields", ())
        return f"{value.__module__}.{value.__qualname__} {parts} {getattr(value, '_field_defaults', '')}"
    if isinstance(value, int | float | str | bytes | frozenset | np.generic | np.dtype | Enum):
        return repr(value)
    return getattr(value, "__name__", type(value).__name__)


def _described_function(function: FunctionType, seen: set[Dispatcher]) -> str:
    code = function.__code__
    names = tuple(dict.fromkeys(_names_in(code)))
    if function.__doc__ and code.co_consts[:1] == (function.__doc__,):
        code = code.replace(co_consts=(None, *code.co_consts[1:]))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    parts = _described([code, function.__defaults__, used, enclosed], names, seen)
    return f"{function.__module__}.{function.__qualname__} {parts}"


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
