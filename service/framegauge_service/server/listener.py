"""What a service takes hold of before it starts: its address and its folder."""

import errno
import fcntl
import socket
from pathlib import Path
from typing import IO

from framegauge.errors import InputError
from framegauge_service.http.guard import is_loopback


def listen(host: str, port: int, *, has_key: bool, or_any_port: bool = False) -> socket.socket:
    if not has_key and not is_loopback(host):
        raise InputError(f"set FRAMEGAUGE_API_KEY to listen on {host}; without a key, only loopback is allowed")
    host = "127.0.0.1" if host == "localhost" else host
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise InputError(f"cannot listen on {host}:{port}: {error.strerror}") from None
        if not or_any_port:
            raise InputError(f"port {port} is in use; choose another with --port") from None
        return listen(host, 0, has_key=has_key)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a body waits 40 ms behind its headers
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def lock_folder(folder: Path) -> IO[bytes]:
    """The lock lasts while the file is open, and ends with the process, however it ends."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = (folder / "lock").open("ab")
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as the data folder ({error.strerror})") from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise InputError(
            f"{folder} is in use by another framegauge service; give this one its own --data-dir"
        ) from None
    return file
