"""Reads the TOML file that declares encoders as commands."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, ValidationError

from framegauge.codecs.encoders import ENCODERS, PLANAR_FORMATS, RATE_OPTIONS, Encoder, Values
from framegauge.codecs.programs.command import FILES, Command, placeholders
from framegauge.codecs.programs.supervisor import Limits
from framegauge.errors import InputError, naming

DEFAULT_TIMEOUT = 12 * 3600
IDLE_SECONDS = 60

_NAME = re.compile(r"\w[\w.+-]*")
_Word = Annotated[str, StringConstraints(pattern=r"^[^\x00]*$")]
_Line = Annotated[list[_Word], Field(min_length=1)]
_Number = int | float


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


def _listed(option: Any) -> Any:
    return {"values": option} if isinstance(option, list) else option


def _passes(lines: Any) -> Any:
    if isinstance(lines, str):
        raise ValueError('a command is a list of arguments, as in ["x264", "-o", "{output}", "{input}"]')
    return lines if isinstance(lines, list) and lines and isinstance(lines[0], list) else [lines]


class _Option(_Table):
    min: _Number | None = None
    max: _Number | None = None
    step: Annotated[_Number, Field(ge=1e-6)] | None = None
    values: list[_Word | _Number] = []
    default: _Word | _Number | None = None


class _Declaration(_Table):
    encode: Annotated[list[_Line], BeforeValidator(_passes)]
    extension: Annotated[str, StringConstraints(pattern=r"^\.?[\w-]{1,30}$")]
    decode: list[_Word] = []
    decoded_pix_fmt: str | None = None
    version: list[_Word] = []
    files: list[_Word] = []
    timeout: Annotated[_Number, Field(gt=0)] | None = None
    pix_fmts: list[str] = []
    rate: str | None = None
    options: dict[str, Annotated[_Option, BeforeValidator(_listed)]] = {}


def read_encoders(path: Path, memory_bytes: int | None = None) -> list[Encoder]:
    """Checks all that it can without the programs, which only some machines of a service have."""
    try:
        tables = tomllib.loads(path.read_bytes().decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    except ValueError as error:
        raise InputError(f"{path}: is not TOML: {error}") from None
    encoders: list[Encoder] = []
    for name, table in tables.items():
        with naming(f"{path.name}: [{name}]"):
            _check_name(name, table, encoders)
            try:
                declared = _Declaration.model_validate(table)
            except ValidationError as error:
                raise InputError(_first_error(error)) from None
            encoders.append(_encoder(name, declared, path.absolute().parent, memory_bytes))
    return encoders


def _check_name(name: str, table: object, others: list[Encoder]) -> None:
    if not isinstance(table, dict):
        raise InputError("each encoder is a table, which starts with a line such as [mine]")
    if not _NAME.fullmatch(name):
        raise InputError("a name is made of letters, digits and _ . + -")
    if name.lower() in (encoder.name.lower() for encoder in (*ENCODERS, *others)):
        raise InputError("another encoder has that name")


def _first_error(error: ValidationError) -> str:
    first = max(error.errors(), key=lambda one: one["type"] == "extra_forbidden")  # a misspelt key is also missing
    in_options = first["loc"][0] == "options"
    key = ".".join(map(str, first["loc"][: 3 if in_options else 1]))
    if first["type"] == "extra_forbidden":
        return f"unknown key {key}; choose from {', '.join((_Option if in_options else _Declaration).model_fields)}"
    if first["type"] == "model_type":
        return f'{key} is a range or a list, as in {{ min = 0, max = 51 }} or ["fast", "slow"]'
    return f"{key}: {first['msg'].removeprefix('Value error, ')}"


def _encoder(name: str, declared: _Declaration, folder: Path, memory_bytes: int | None) -> Encoder:
    command = Command(
        encode=tuple(map(tuple, declared.encode)),
        extension=declared.extension.removeprefix("."),
        decode=tuple(declared.decode),
        decoded_pix_fmt=declared.decoded_pix_fmt,
        version=tuple(declared.version),
        files=tuple(declared.files),
        limits=Limits(declared.timeout or DEFAULT_TIMEOUT, None if declared.timeout else IDLE_SECONDS, memory_bytes),
        folder=folder,
    )
    _check_placeholders(command)
    if unused := [key for key in filter(None, [*declared.options, declared.rate]) if key not in command.options]:
        raise InputError(f"{unused[0]} is not an option: no command has it as a placeholder of its own")
    if odd := [name for name in (*declared.pix_fmts, declared.decoded_pix_fmt) if name not in (*PLANAR_FORMATS, None)]:
        raise InputError(f"a pixel format is one of {', '.join(PLANAR_FORMATS)}, not {odd[0]!r}")
    options = {key: values for key, option in declared.options.items() if (values := _values(key, option))}
    defaults = {key: str(option.default) for key, option in declared.options.items() if option.default is not None}
    for key in defaults.keys() & options.keys():
        options[key].check(f"the default of {key}", defaults[key])
    return Encoder(
        name,
        options=options,
        defaults=defaults,
        rate=declared.rate or _only_option(command, defaults),
        formats=tuple(declared.pix_fmts) or PLANAR_FORMATS,
        video_suffix=f".{command.extension}",
        command=command,
    )


def _only_option(command: Command, defaults: dict[str, str]) -> str | None:
    """Where no option has a rate's name, one that alone is left to `-e` must be the rate."""
    left = [key for key in command.options if key not in defaults]
    return left[0] if len(left) == 1 and set(RATE_OPTIONS).isdisjoint(command.options) else None


def _check_placeholders(command: Command) -> None:
    if placeholders([line[0] for line in command.lines], command.version):
        raise InputError("a program's name and the version command can hold no placeholder")
    encoding, decoding = set(placeholders(*command.encode)), set(placeholders(command.decode))
    if "name" in command.options:
        raise InputError("{name} cannot be an option, since name= labels a curve")
    if not (encoding & {"input", "raw_input"} and "output" in encoding) or "raw_output" in encoding:
        needs = "encode reads {input} or {raw_input}, and writes {output}"
    elif command.decode and decoding & set(FILES) not in ({"input", "output"}, {"input", "raw_output"}):
        needs = "decode reads the bitstream as {input}, and writes either {output} or {raw_output}"
    elif command.decoded_pix_fmt and "raw_output" not in decoding:
        raise InputError("decoded_pix_fmt describes {raw_output}, which no decode command writes")
    else:
        return
    unknown = ", ".join(f"{{{name}}}" for name in command.options)
    raise InputError(f"{needs}; {unknown} would be left to -e" if unknown else needs)


def _values(key: str, option: _Option) -> Values | None:
    """None where only a default is declared."""
    words = tuple(map(str, option.values))
    if option.min is None and option.max is None and option.step is None:
        return Values(words=words) if words else None
    if option.min is None or option.max is None or option.min > option.max:
        raise InputError(f"the range of {key} needs a min, and a max that is not below it")
    whole = not any(isinstance(number, float) for number in (option.min, option.max, option.step))
    return Values(option.min, option.max, words, "a whole number" if whole else "a number", option.step)
