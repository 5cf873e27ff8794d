"""Responses that cost a poller nothing when they have not changed."""

import hashlib
from typing import Annotated, Any

from fastapi import Header, Response

IfNoneMatch = Annotated[str | None, Header(description="The `ETag` of an earlier response.")]
NOT_MODIFIED: dict[int | str, dict[str, Any]] = {304: {"description": "It is as it was."}}


def tagged(content: str | bytes, if_none_match: str | None, media_type: str = "application/json") -> Response:
    body = content.encode() if isinstance(content, str) else content
    tag = f'"{hashlib.blake2b(body, digest_size=12).hexdigest()}"'
    headers = {"ETag": tag, "Cache-Control": "private, no-cache"}
    if {tag, "*"} & {known.strip().removeprefix("W/") for known in (if_none_match or "").split(",")}:
        return Response(status_code=304, headers=headers)
    return Response(body, headers=headers, media_type=media_type)
