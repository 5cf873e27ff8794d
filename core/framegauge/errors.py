"""The errors that framegauge raises on purpose. Each message is one line that names the cause."""

from collections.abc import Iterator
from contextlib import contextmanager


class FramegaugeError(Exception):
    """Base of framegauge's own errors."""


class InputError(FramegaugeError):
    """A file, option or table cannot be used. Trying again would not help."""


class NotApplicableError(InputError):
    """A metric cannot measure this input. The default set leaves it out; asked for by name, it is an error."""


class NoMatchError(InputError):
    """The PVS shows nothing of the SRC, as the two are framed."""


class ServiceError(FramegaugeError):
    """A service did not answer, refused a request, or could not finish a job."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        """The HTTP status of a refusal."""


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Puts `subject: ` in front of the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
