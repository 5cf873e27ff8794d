"""One line an event on stderr: JSON for collectors, plain text on a terminal."""

import json
import logging
import re
import sys
from datetime import UTC, datetime

from framegauge.text import printable

_USERINFO = re.compile(r"(?<=://)[^/@\s]*@")
_log = logging.getLogger("framegauge")


def event(name: str, *, level: int = logging.INFO, trace: bool = False, **fields: object) -> None:
    _log.log(level, name, exc_info=trace, extra={"fields": fields})


def warn(name: str, **fields: object) -> None:
    event(name, level=logging.WARNING, trace=False, **fields)


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC)
        fields = {key: value for key, value in getattr(record, "fields", {}).items() if value is not None}
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._as_json:
            head = {"time": time.isoformat(), "level": record.levelname.lower(), "event": record.getMessage()}
            line = json.dumps(head | fields | {"pid": record.process} | ({"trace": trace} if trace else {}))
        else:
            pairs = "".join(f" {key}={value}" for key, value in fields.items())
            line = printable(f"{time.astimezone():%H:%M:%S} {record.getMessage()}{pairs}")
            line += f"\n{trace}" if trace else ""
        return _USERINFO.sub("***@", line)


def configure(log_format: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(log_format == "json" or (log_format == "auto" and not sys.stderr.isatty())))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    _log.setLevel(logging.INFO)
