"""The errors that framegauge raises on purpose. Each message is one line that names the cause."""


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
