"""The errors that framegauge raises on purpose. Each message is one line that names the cause."""


class FramegaugeError(Exception):
    """Base of framegauge's own errors."""


class InputError(FramegaugeError):
    """A file, option or table cannot be used. Trying again would not help."""


class NotApplicableError(InputError):
    """A metric cannot measure this input. The default set leaves it out; asked for by name, it is an error."""
