"""Seeded properties of `--align auto`, on frames held in memory."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.parts.time_damage import BLACK, Damage, at_rate, by_repeats, drop, freeze, mix, stall
from framegauge.align.modes import make_aligner
from framegauge.measure.batch import Batch, Pictures
from framegauge.measure.meter import Context
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.video.frames import Frames, Layout
from framegauge_gpu import get_backend
from tests.support.clips import carphone
from tests.support.time_cases import ALL, FRAMES, after_x264, coded, shifted, source

seeds = st.integers(0, 2**32 - 1)


def align(src, pvs, rate=1, pvs_times=None):
    """The pairing of a PVS at `rate` times the SRC's 30 fps."""
    backend, layout, fps = get_backend("numba"), Layout(176, 144), 30 * float(rate)

    def run(readers):
        for reader in readers:
            schedule = reader.schedule
            sides = []
            for frames, indexes, sign in ((src, schedule.src, 1), (pvs, schedule.pvs, -1)):
                dx, dy = sign * schedule.dx, sign * schedule.dy
                stacks = Frames(*backend.upload_frames([frames[index] for index in indexes]))
                sides.append(Pictures([layout.crop_overlap(stacks, dx, dy)], layout.overlap(dx, dy), backend))
            batch = Batch(0, *sides)
            reader.collect(batch, reader.measure(batch))
            reader.flush()

    aligner = make_aligner(
        Context(
            backend=backend,
            whole_layout=layout,
            src_fps=30.0,
            pvs_fps=fps,
            src_times=np.arange(len(src)) / 30,
            pvs_times=np.arange(len(pvs)) / fps if pvs_times is None else np.array(pvs_times),
            align="auto",
            pairing=Pairing.by_position(len(src), len(pvs)),
            threads=1,
            map=map,
            run=run,
            pvs_recipe=None,
        )
    )
    run(aligner.readers)
    return aligner.conclude()


@given(seeds)
def test_any_mix_of_damage_without_coding_is_undone_exactly(seed):
    damage = mix(FRAMES, seed)
    pairing = align(source(), damage.apply(source()), damage.rate)
    assert pairing.matched.tolist() == damage.shown
    assert pairing.events or len(set(np.diff([frame for frame in damage.shown if frame != BLACK]))) == 1


def test_mixes_at_crf_28_are_paired_exactly_in_99_frames_of_100():
    right = []
    for seed in range(200, 216):
        damage = mix(120, seed)
        right += (align(carphone(), after_x264(damage.apply(carphone())), damage.rate).matched == damage.shown).tolist()
    assert np.mean(right) >= 0.99


@given(st.integers(0, 100), st.integers(2, 60), st.integers(30, 51))
def test_any_plain_encode_is_frame_for_frame(first, count, crf):
    src = carphone()[first : first + count]
    pairing = align(src, after_x264(src, crf))
    assert pairing.measures_as(Pairing.by_position(len(src), len(src)))
    assert (pairing.events, pairing.warnings, pairing.coverage) == ([], [], 1)


@given(st.integers(-16, 16), st.integers(-16, 16), st.integers(0, 20))
def test_any_shift_is_found_with_any_late_start(dx, dy, late):
    pairing = align(source(), shifted(coded()[late : late + 24], dx, dy))
    assert (pairing.dx, pairing.dy, pairing.matched.tolist()) == (dx, dy, ALL[late : late + 24])


@given(st.lists(st.integers(BLACK, 29), min_size=1, max_size=40), st.sampled_from([0.1, 0.5, 1, 1.25, 3]))
def test_frames_in_any_order_give_a_pairing_that_meters_can_use(shown, rate):
    pairing = align(source()[:30], Damage([*shown, 7]).apply(source()), rate)
    matched = pairing.matched != NO_FRAME
    assert matched.any()
    assert (pairing.advancing[matched] >= pairing.matched[matched]).all()
    assert 0 < pairing.coverage <= 1
    assert all(event.frames > 0 and 0 <= event.pvs_frame <= len(shown) for event in pairing.events)
    for schedule in (pairing.frames(), pairing.steps(), pairing.steps(advancing=True)):
        assert 0 <= schedule.src.min() <= schedule.src.max() < 30
        assert (np.diff(schedule.pvs) >= 0).all()


@pytest.mark.parametrize(
    ("shown", "rate", "keeps_time"),
    [
        (freeze(ALL, 20, 10), 1, False),
        (by_repeats(ALL, Fraction(4, 5)), 1, False),
        (at_rate(ALL, Fraction(1, 2)), 0.5, False),
        (at_rate(ALL, Fraction(4, 5)), 0.8, False),
        (at_rate(ALL, Fraction(2)), 2, False),
        (freeze(at_rate(ALL, Fraction(1, 2)), 10, 5), 0.5, False),
        (drop(ALL, 20, 5), 1, True),
        (drop(ALL[::2], 10, 3), 0.5, True),
        (ALL, 0.8, False),
    ],
    ids=["freeze", "repeats", "half", "30 to 24", "double", "freeze at half", "gap", "gap at half", "wrong header"],
)
def test_a_pvs_as_long_as_its_src_gives_the_models_each_src_frame_once(shown, rate, keeps_time):
    times = [frame / 30 for frame in shown] if keeps_time else None
    steps = align(source(), Damage(shown).apply(source()), rate, times).steps(advancing=True)
    assert steps.src.tolist() == ALL


def test_the_src_runs_on_through_a_stall_and_then_goes_back_to_where_the_pvs_resumes():
    assert align(source(), stall(source(), 20, 5)).advancing.tolist() == ALL[:25] + ALL[20:]
