import hashlib

import pytest

from framegauge_worker.blobs.store import Blobs
from framegauge_worker.errors import UnavailableError
from framegauge_worker.inputs.cache import MediaCache
from framegauge_worker.records import Media, now
from framegauge_worker.store.media import blob_key


@pytest.fixture
def blobs(tmp_path):
    blobs = Blobs((tmp_path / "store").as_uri())
    blobs.folder = None  # as a remote store has none
    return blobs


@pytest.fixture
def cache(blobs, tmp_path):
    return MediaCache(blobs, tmp_path / "cache", most_bytes=250)


def stored(blobs, letter, size=100):
    content = letter.encode() * size
    media = Media(id=hashlib.sha256(content).hexdigest(), name=letter, size=size, blob=letter, uploaded_at=now())
    blobs.write(blob_key(media), content)
    return media


def use(cache, media):
    """Whether it had to be downloaded."""
    ticks = []
    with cache.path(media, lambda: ticks.append(1)) as path:
        assert path.read_text() == media.name * media.size
    return bool(ticks)


def held(tmp_path):
    return sorted(path.read_text()[0] for path in (tmp_path / "cache").iterdir())


def test_the_least_recently_used_file_goes_first(blobs, cache, tmp_path):
    a, b, c = (stored(blobs, letter) for letter in "abc")
    assert [use(cache, media) for media in (a, b, a, c)] == [True, True, False, True]
    assert held(tmp_path) == ["a", "c"]


def test_a_file_in_use_stays_even_past_the_bound_and_goes_afterwards(blobs, cache, tmp_path):
    with cache.path(stored(blobs, "a", 300), lambda: None):
        use(cache, stored(blobs, "b"))
        assert held(tmp_path) == ["a"]
    assert held(tmp_path) == []


def test_what_a_killed_download_left_is_removed(blobs, cache, tmp_path):
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache" / "killed.part").write_text("x")
    use(cache, stored(blobs, "a"))
    assert held(tmp_path) == ["a"]


def test_bytes_that_do_not_match_their_hash_are_never_measured(blobs, cache, tmp_path):
    media = stored(blobs, "a")
    blobs.write(blob_key(media), b"b" * 100)
    with pytest.raises(UnavailableError, match="do not match their SHA-256"):
        use(cache, media)
    assert held(tmp_path) == []
