"""Arrays in, numbers out: the kernels, and the backends that run them.

`reference/` defines each kernel. `cpu/` (Numba) and `cuda/` hold tuned versions under the same module and
function name, and `cases/` holds the inputs on which they must agree.
"""

from framegauge_gpu.admission import ParityError
from framegauge_gpu.arrays import Array, array_module
from framegauge_gpu.backend import Backend, BackendUnavailableError
from framegauge_gpu.selection import BACKEND_NAMES, get_backend, with_backend

__all__ = [
    "BACKEND_NAMES",
    "Array",
    "Backend",
    "BackendUnavailableError",
    "ParityError",
    "array_module",
    "get_backend",
    "with_backend",
]
