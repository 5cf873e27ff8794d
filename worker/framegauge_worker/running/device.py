"""Tells a fault of the GPU from a fault of the job. All of this starts CUDA, so only a job's process calls it."""

from framegauge_gpu import BackendUnavailableError, get_backend
from framegauge_gpu.cases import cases_of
from framegauge_gpu.parity import SHORT_SAMPLES, disagreement, one_line
from framegauge_gpu.selection import device_backend

BACKEND = "cupy"


def device_fault(*, check_everything: bool = False) -> str | None:
    """Why the device cannot be used now. One small kernel shows it, as CUDA's grave errors stick to their process."""
    try:
        backend = get_backend(BACKEND, check_everything=check_everything)
        return disagreement(backend, next(iter(cases_of("measures.difference", SHORT_SAMPLES[0]))))
    except Exception as error:
        return one_line(error)


def fault_behind(error: Exception) -> str | None:
    """The device's fault that made a job raise `error`, if one did."""
    cause: BaseException | None = error
    while isinstance(cause, Exception):
        is_cudas = type(cause).__module__.startswith("cupy") and not isinstance(cause, MemoryError)
        if is_cudas or isinstance(cause, BackendUnavailableError):
            return one_line(cause)
        cause = cause.__cause__
    return device_fault()


def release_memory() -> None:
    """Between jobs, so that the next one sizes its batches as a new process would."""
    device_backend().make_room()
