"""Finds the files that a manifest names, though it may have been written on another machine."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath

from framegauge.errors import InputError
from framegauge.tables import label_key
from framegauge.video.inputs import Input


def find_files(texts: Sequence[str], manifest: Path) -> tuple[dict[str, Input], list[str]]:
    """The file for each text, and warnings. One that is missing keeps the path where it should be."""
    paths = {text: text.strip('"') for text in texts if not Input.at(text).url}  # as Explorer's "Copy as path" quotes
    relative = [path for path in paths.values() if not (PureWindowsPath(path).drive or _plain(path).is_absolute())]
    folder, warnings = manifest.parent, []
    # One base for all, or a file that is missing could be replaced by a namesake.
    if not any(_found(path, folder) for path in relative) and any(_found(path, Path()) for path in relative):
        folder = Path()
        warnings.append(f"{manifest.name}: none of its files is beside it, so its paths start at the working folder")
    found = {
        text: _found(path, manifest.parent if PureWindowsPath(path).drive else folder) for text, path in paths.items()
    }
    warnings += _merged({paths[text]: file for text, file in found.items() if file}, folder, manifest)
    files = {text: Input.at(found[text] or folder / _plain(path)) for text, path in paths.items()}
    return {text: files.get(text) or Input.at(text) for text in texts}, warnings


def _plain(path: str) -> Path:
    return Path(os.path.expanduser(path.replace("\\", "/")))  # noqa: PTH111 - Path's raises for an unknown user


def _found(path: str, folder: Path) -> Path | None:
    """As written, or else as Windows or macOS would find it."""
    tried, windows = [folder / path, folder / _plain(path)], PureWindowsPath(path)
    if windows.drive:
        # Another machine's drive: the files may have come along, in some of their folders. A bare name could be
        # any folder's file, so it counts only for a file that was at the top of the manifest's own folder.
        parts = windows.parts[1:]
        tried += [folder.joinpath(*parts[start:]) for start in range(len(parts) - 1)]
        if len(parts) == 1 or (parts and label_key(parts[-2]) == label_key(folder.absolute().name)):
            tried.append(folder / windows.name)
    exact = next((one for one in tried if os.path.exists(one)), None)  # noqa: PTH110 - Path's raises for long names
    return exact or next(filter(None, map(_in_any_case, tried)), None)


def _in_any_case(path: Path) -> Path | None:
    if os.path.exists(path):  # noqa: PTH110
        return path
    if path.parent == path or (parent := _in_any_case(path.parent)) is None:
        return None
    try:
        matches = [entry for entry in parent.iterdir() if label_key(entry.name) == label_key(path.name)]
    except OSError:
        return None
    return matches[0] if len(matches) == 1 else None


def _merged(found: dict[str, Path], folder: Path, manifest: Path) -> Iterator[str]:
    """Refuses two paths that were taken for one file, and warns of those that differ only in their letters' case."""
    firsts: dict[str, tuple[str, str]] = {}
    for path, file in found.items():
        written = os.path.abspath(folder / _plain(path))  # noqa: PTH100 - Path's keeps ".."
        first, first_written = firsts.setdefault(os.path.abspath(file), (path, written))  # noqa: PTH100
        if label_key(written) != label_key(first_written):
            raise InputError(
                f"{manifest.name}: {first} and {path} would both be read from {file}; give this machine's paths"
            )
        if written != first_written:
            yield f"{manifest.name}: {first} and {path} are both read from {file}"
