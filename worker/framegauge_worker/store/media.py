"""Uploaded files, stored once and known by their SHA-256. A name is only ever a label."""

import hashlib
import time
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress

from redis import RedisError

from framegauge_worker import logs
from framegauge_worker.blobs.store import Blobs
from framegauge_worker.errors import ConflictError, NotFoundError
from framegauge_worker.queue import keys
from framegauge_worker.queue.ledger import Ledger
from framegauge_worker.records import Media, now

HOLD_SECONDS = 600
REMOVAL_SECONDS = 60


def blob_key(media: Media) -> str:
    return f"blobs/{media.blob}"


def _record_key(media_id: str) -> str:
    return f"media/{media_id}.json"


class MediaLibrary:
    def __init__(self, ledger: Ledger, blobs: Blobs) -> None:
        self._ledger = ledger
        self._blobs = blobs

    def get(self, media_id: str) -> Media:
        try:
            return Media.model_validate_json(self._blobs.read(_record_key(media_id)))
        except NotFoundError:
            raise NotFoundError(f"there is no media {media_id}") from None

    def is_whole(self, media: Media) -> bool:
        return self._blobs.size(blob_key(media)) == media.size

    def ids(self) -> list[str]:
        return sorted(name.removesuffix(".json") for name in self._blobs.list("media"))

    def stage(self, name: str, chunks: Iterable[bytes], most_bytes: int) -> Media:
        """Write the bytes, hashing them on the way. They become media by `keep`, or go by `discard`."""
        digest, size, blob = hashlib.sha256(), 0, uuid.uuid4().hex

        def counted() -> Iterator[bytes]:
            nonlocal size
            for chunk in chunks:
                digest.update(chunk)
                size += len(chunk)
                yield chunk

        self._blobs.write_stream(f"blobs/{blob}", counted(), most_bytes)
        return Media(id=digest.hexdigest(), name=name, size=size, blob=blob, uploaded_at=now())

    def keep(self, staged: Media) -> Media:
        """Bytes that are here already keep their blob, and take the new name and date. A lost blob is replaced."""
        with self.protected([staged.id]):
            if self._blobs.create(_record_key(staged.id), staged.encode()):
                return staged
            known = self.get(staged.id)
            media = staged.but(blob=known.blob) if self.is_whole(known) else staged
            self._blobs.write(_record_key(media.id), media.encode())
        if media.blob != staged.blob:  # the record can be our own, rewritten by another upload before we read it back
            self.discard(staged)
        return media

    def discard(self, staged: Media) -> None:
        self._blobs.delete(blob_key(staged))

    @contextmanager
    def protected(self, media_ids: Collection[str]) -> Iterator[None]:
        """Nothing removes these while a job that needs them is being recorded."""
        redis, token = self._ledger.redis, uuid.uuid4().hex
        with redis.pipeline() as pipeline:
            for media_id in media_ids:
                pipeline.sadd(keys.of("holds", media_id), token).expire(keys.of("holds", media_id), HOLD_SECONDS)
            pipeline.execute()
        try:
            while redis.exists(*(keys.of("removing", media_id) for media_id in media_ids)):
                time.sleep(0.02)
            yield
        finally:
            with suppress(RedisError), redis.pipeline() as pipeline:
                for media_id in media_ids:
                    pipeline.srem(keys.of("holds", media_id), token)
                pipeline.execute()

    def remove_if_unused(self, media_id: str) -> None:
        if not self._ledger.count(keys.jobs_by("media", media_id)):
            with suppress(ConflictError, NotFoundError):
                self.remove(media_id)

    def remove(self, media_id: str) -> None:
        """Refuses media that an unfinished job needs."""
        redis, removing = self._ledger.redis, keys.of("removing", media_id)
        if not redis.set(removing, 1, nx=True, ex=REMOVAL_SECONDS):
            raise ConflictError("the media is already being removed")
        try:
            if redis.exists(keys.of("holds", media_id)):
                raise ConflictError("a job that needs this media is being submitted")
            for job in self._ledger.newest_first(keys.jobs_by("media", media_id)):
                if not job.ended:
                    raise ConflictError(f"job {job.id} needs this media, and is {job.state}")
            self._ledger.require_ready()  # or the index above proves nothing
            media = self.get(media_id)
            self._blobs.delete(_record_key(media_id))
            self._blobs.delete(blob_key(media))
        finally:
            redis.delete(removing)
        logs.event("media deleted", media_id=media_id)
