"""What can go wrong with the store and the queue. Each message is one line, and holds no secret."""

from redis import RedisError

from framegauge.errors import FramegaugeError, InputError


class NotFoundError(FramegaugeError):
    """No such job, media or blob."""


class NoSuchSourceError(InputError):
    """A URL under the source roots leads to no file."""


class ConflictError(FramegaugeError):
    """The job or media is not in a state that allows this."""


class UnavailableError(FramegaugeError):
    """The store or the index does not answer now. Trying again later may help."""


class StoreFullError(UnavailableError):
    """The disk is full."""


class DeniedError(UnavailableError):
    """S3 refuses these credentials."""


class NoBucketError(UnavailableError):
    """S3 has no such bucket."""


class ChangedError(UnavailableError):
    """A file was replaced while it was being read."""


class OtherReleaseError(FramegaugeError):
    """A step of a split job has met a plan that another release made."""


class DeviceError(FramegaugeError):
    """The GPU has failed."""


OUTAGES = (RedisError, UnavailableError)
