"""Tells one build of an encoder from another, by the files that it is made of."""

import functools
import hashlib
import json
import os
import re
import shutil
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import av

from framegauge.codecs.digests import file_digest
from framegauge.codecs.encoders import Encoder
from framegauge.codecs.programs.command import Command, Line
from framegauge.codecs.programs.workspace import workspace
from framegauge.errors import InputError, naming

BUILD_DIGITS = 16
VERSION_CHARACTERS = 200
SCRIPT_BYTES = 1 << 20
_SYSTEM_LIBRARIES = ("/usr/lib", "/lib")
_WRITTEN_BY_EACH_RUN = (".log", ".stats")
_PATH_LIKE = re.compile(r"[\w./+~-]+")


def encoder_version(encoder: Encoder, options: Mapping[str, str]) -> str:
    """What the encoder calls itself, and a hash of its build. Raises `InputError` where a program is missing."""
    with naming(encoder.name):
        title, facts = _built_in(encoder) if encoder.command is None else _declared(encoder.command, options)
    return f"{title}; build {hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:BUILD_DIGITS]}"


def _built_in(encoder: Encoder) -> tuple[str, list[object]]:
    maps = Path("/proc/self/maps")
    loaded = {Path(path) for path in re.findall(r" (/.*\.so.*)", maps.read_text() if maps.exists() else "")}
    own = sorted(path for path in loaded if encoder.library and path.name.startswith(encoder.library))
    ffmpeg = [path for path in loaded if path.name.startswith("libavcodec")]
    libavcodec = ".".join(map(str, av.library_versions["libavcodec"]))
    title = ", ".join([*(re.sub(r"-\w{8}\.", ".", path.name) for path in own[:1]), f"libavcodec {libavcodec}"])
    return f"{title}, PyAV {av.__version__}", [title, _fingerprints([*own, *ffmpeg])]


def _declared(command: Command, options: Mapping[str, str]) -> tuple[str, list[object]]:
    named = {path for line in command.lines for path in _named_files(command, line, options)}
    for pattern in command.files:
        named |= _matches(command, pattern)
    files = _with_those_they_call(named, command)
    said = _stated_version(command) if command.version else None
    facts: list[object] = [command.lines, command.decoded_pix_fmt, said, _fingerprints(files | _libraries(files))]
    return said or command.program(command.encode[-1]).name, facts


def _fingerprints(files: Iterable[Path]) -> list[str]:
    """No paths, so that a build is the same on every machine."""

    def fingerprint(path: Path) -> str:
        if str(path).startswith(_SYSTEM_LIBRARIES) and path.exists():  # FFmpeg alone loads hundreds of megabytes
            return f"{path.name} {path.stat().st_size} {int(path.stat().st_mtime)}"
        return file_digest(path) or ""

    return sorted(map(fingerprint, {path.resolve() for path in files}))


def _named_files(command: Command, line: Line, options: Mapping[str, str]) -> Iterator[Path]:
    """The program, each argument that is a file, and the programs that arguments name, as after `nice` or `sh -c`."""
    program, *arguments = command.arguments(line, options)
    yield Path(program)
    for argument in arguments:
        paths = (text for text in (argument, argument.partition("=")[2]) if text.startswith(os.sep))
        if not argument.endswith(_WRITTEN_BY_EACH_RUN):
            yield from map(Path, filter(os.path.isfile, paths))
        yield from _programs_in(argument, command.folder, "")


def _matches(command: Command, pattern: str) -> set[Path]:
    for folder in (command.folder, Path.cwd()):
        found = (Path(os.sep) if pattern.startswith(os.sep) else folder).glob(pattern.lstrip(os.sep))
        if files := {path for top in found for path in (top, *top.rglob("*")) if path.is_file()}:
            return files
    raise InputError(f"no file matches {pattern!r}")


def _with_those_they_call(named: set[Path], command: Command) -> set[Path]:
    """A wrapper script stays the same when the program behind it is rebuilt."""
    files: set[Path] = set()
    waiting = list(named)
    while waiting:
        if (path := waiting.pop().resolve()) in files:
            continue
        files.add(path)
        if not str(path).startswith(("/usr/bin", "/usr/sbin", *_SYSTEM_LIBRARIES)) and (text := _script(path)):
            waiting += (found for at in (path.parent, command.folder) for found in _programs_in(text, at, path.suffix))
    return files


def _script(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            head = file.read(SCRIPT_BYTES)
    except OSError:
        return None
    return None if b"\0" in head else head.decode(errors="replace")


def _programs_in(text: str, folder: Path, suffix: str) -> Iterator[Path]:
    """The executables that `text` mentions, and scripts with `suffix`. Not other files, which may be its logs."""
    for word in set(_PATH_LIKE.findall(text)):
        relative = word.partition(os.sep)[2]  # as in $HERE/build/encoder
        places = [folder / word, folder / relative, folder / f"{word}{suffix}", Path(shutil.which(word) or word)]
        for path in filter(os.path.isfile, places):
            if os.access(path, os.X_OK) or (suffix and path.suffix == suffix):
                yield path


def _libraries(files: set[Path]) -> set[Path]:
    """The shared libraries that the loader would give these programs now."""
    programs = tuple(sorted(path for path in files if os.access(path, os.X_OK) and _script(path) is None))
    return set(_listed_by_ldd(programs, os.environ.get("LD_LIBRARY_PATH"), *_fingerprints(programs)))


@functools.lru_cache(maxsize=64)
def _listed_by_ldd(programs: tuple[Path, ...], *circumstances: str | None) -> list[Path]:
    if not (programs and (ldd := shutil.which("ldd"))):
        return []
    listing = subprocess.run([ldd, *programs], stdin=subprocess.DEVNULL, capture_output=True, check=False).stdout
    return [Path(os.fsdecode(path)) for path in re.findall(rb"(?m)^\t(?:.* => )?(/.+) \(0x\w+\)$", listing)]


def _stated_version(command: Command) -> str:
    """Its first line; or, as many programs give their version only within their usage, the line with a 1.2.3."""
    with workspace() as space:
        ended = space.run(command.arguments(command.version, {}), command.limits, lambda: None)
    lines = [" ".join(line.split()) for line in f"{ended.stdout}\n{ended.stderr}".splitlines() if line.strip()]
    numbered = [line for n, line in enumerate(lines) if re.search(r"\d\.\d+\.\d" if n else r"\d", line)]
    if not (numbered or (lines and not ended.fault)):
        raise InputError(f"its version command {ended.fault or 'printed nothing'}{ended.output_tail()}")
    return (numbered or lines)[0][:VERSION_CHARACTERS]
