"""Options that name a file. Parsing one opens nothing: the request reads the file, by a function of its maker's."""

import hashlib
from collections.abc import Callable
from pathlib import Path

from framegauge.errors import InputError
from framegauge.measure.metric import Option
from framegauge.result import OptionValue

MAX_BYTES = 16 << 20
ReadFile = Callable[[str], bytes]


class FileValue(str):
    """A file's name as it was given, with what the file held then."""

    content: bytes

    @classmethod
    def read(cls, name: str, read_file: ReadFile) -> "FileValue":
        value = cls(name)
        value.content = read_file(name)
        return value

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


class FileOption(Option):
    def loaded(self, value: OptionValue, read_file: ReadFile) -> OptionValue:
        """A `FileValue` for any value but its `choices`."""
        known = value in self.choices or isinstance(value, FileValue)
        return value if known else self.checked(FileValue.read(str(value), read_file))

    def checked(self, file: FileValue) -> FileValue:
        """Raises `InputError` for content that cannot be used."""
        return file


def read_local(name: str) -> bytes:
    try:
        with Path(name).expanduser().open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, RuntimeError, ValueError) as error:  # the last two for an unknown ~user and a null character
        raise InputError(f"{name}: cannot be opened ({getattr(error, 'strerror', error)})") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{name}: is over {MAX_BYTES >> 20} MiB")
    return content
