from types import SimpleNamespace

import pytest

import framegauge
from tests.support.ladders import PACKAGINGS, encodes, packaged


@pytest.fixture(scope="session")
def ladder(tmp_path_factory):
    src, rungs = encodes(tmp_path_factory.mktemp("ladder"))

    def compare(*pvs, **options):
        return framegauge.compare_many(src, pvs, **{"metrics": "psnr,ssim"} | options)

    return SimpleNamespace(src=src, rungs=rungs, compare=compare, as_mp4=compare(*rungs))


@pytest.fixture
def package(ladder, tmp_path):
    return lambda kind, more="": packaged(ladder.rungs, tmp_path / "a b" / "out", f"{PACKAGINGS[kind]} {more}")
