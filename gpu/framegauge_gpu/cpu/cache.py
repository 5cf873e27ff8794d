"""Numba's disk cache, made quicker to load and safe to share."""

import fcntl
import functools
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from llvmlite import binding, ir
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

_PACKAGE = Path(__file__).parents[1]
_KERNEL_IMPORT = re.compile(r"^from framegauge_gpu\.((?:cpu|reference)[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


class KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, loop: Callable[..., Any]) -> None:
        super().__init__(loop)
        # Numba watches only the loop's own file, and would keep code whose helpers or constants have changed.
        # It also writes the index before the code, so a kill in between must not leave old code under the same name.
        digest = _sources_digest(Path(loop.__code__.co_filename))[:16]
        self._cache_file = IndexDataCacheFile(self.cache_path, f"{self._impl.filename_base}-{digest}", digest)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it can compile, SciPy's BLAS included, which is most of a short
        # run's time. Machine code that is already compiled needs only the runtime.
        rtsys.initialize(context)
        with self._locked():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Beside the machine code, Numba stores LLVM's own, for other loops to be linked with. None is, and parsing
        # it is half of the time that a load takes. All that a load needs of it is the names that it defines.
        compiled.library._shared_module = _names_alone(compiled.library.get_defined_functions())
        with self._locked():
            super().save_overload(signature, compiled)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """The index and the code are separate files, which two workers could otherwise mix up."""
        self._impl.locator.ensure_cache_path()
        folder = os.open(self.cache_path, os.O_RDONLY)
        try:
            with suppress(OSError):  # some network file systems cannot lock a folder
                fcntl.flock(folder, fcntl.LOCK_EX)
            yield
        finally:
            os.close(folder)


def _names_alone(functions: Iterable[Any]) -> Any:
    module = ir.Module()
    for function in functions:
        ir.GlobalVariable(module, ir.IntType(8), function.name).initializer = ir.IntType(8)(0)
    return binding.parse_assembly(str(module))


@functools.cache
def _sources_digest(path: Path) -> str:
    """Of a file, and of every kernel file that it imports, directly or not."""
    source, imported = path.read_text(encoding="utf-8"), []
    for module, names in _KERNEL_IMPORT.findall(source):
        place = _PACKAGE.joinpath(*module.split("."))
        imported += [place, *(place / name for name in re.findall(r"\w+", names))]
    files = [file for place in imported if (file := place.with_suffix(".py")).is_file()]
    return hashlib.sha256((source + "".join(map(_sources_digest, files))).encode()).hexdigest()
