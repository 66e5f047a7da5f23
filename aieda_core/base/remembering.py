"""Reading a kit's files once in a process, since each step of a build and each run of a sweep needs them."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from aieda_core.base.errors import collect_warnings, warn
from aieda_core.base.files import file_digest

Reader = TypeVar("Reader", bound=Callable[..., Any])


def remembered(most: int, includes: Callable[[Path], Iterable[Path]] = lambda _: ()) -> Callable[[Reader], Reader]:
    """Keep a reader's `most` latest results for as long as the files stay as they are, and repeat their warnings.

    The reader's first argument is a path or several, and the others are hashable. Callers must not change a result.
    """

    def decorate(read: Reader) -> Reader:
        @lru_cache(most)
        def with_warnings(_digests: tuple[str, ...], *arguments: Hashable) -> tuple[Any, list[str]]:
            with collect_warnings() as warnings:
                return read(*arguments), warnings

        @wraps(read)
        def remembering(paths: Path | Sequence[Path], *more: Hashable) -> Any:
            files = (paths,) if isinstance(paths, Path) else tuple(paths)
            try:
                digests = tuple(file_digest(each) for file in files for each in (file, *includes(file)))
            except OSError:  # the reader says better what is wrong
                return read(paths, *more)
            result, warnings = with_warnings(digests, paths if isinstance(paths, Path) else files, *more)
            for warning in warnings:
                warn(warning)
            return result

        return cast(Reader, remembering)

    return decorate
