"""Every kernel on CuPy agrees with its definition. `pytest -m gpu` runs the same on a real device."""

import numpy as np
import pytest

from framegauge_gpu import cuda
from framegauge_gpu.backend import family_of, tuned_version
from framegauge_gpu.cases import Case, Sample, cases_of, families
from framegauge_gpu.cuda._source import FOLDER, kernel_names, source_of
from framegauge_gpu.parity import disagreement, run_case, short_cases, short_check, uploaded_arguments
from framegauge_gpu.reference.j247.canny import canny_edges
from framegauge_gpu.reference.measures.difference import squared_error
from framegauge_gpu.reference.measures.ssim import mean_contrast_structure, mean_ssim
from framegauge_gpu.reference.pictures.thumbnails import box_means
from framegauge_gpu.reference.vmaf.vif import fidelity
from framegauge_gpu.selection import device_backend

# Odd sizes at both depths, with one pixel over a whole number of tiles and one under.
SAMPLES = [Sample(97, 63, depth=10), Sample(63, 65, extremes=True, frames=1)]
TUNED = [f"{path.parent.name}.{path.stem}" for path in FOLDER.glob("*/[a-z]*.py")]


def problems(backend, family, samples):
    cases = [case for sample in samples for case in cases_of(family, sample)]
    assert cases
    return [problem for case in cases if (problem := disagreement(backend, case))]


@pytest.mark.parametrize("family", families())
def test_kernels_agree_with_their_definitions_in_any_order_of_threads(gpu, family):
    assert problems(device_backend(), family, SAMPLES[:1]) == []
    gpu.check_order = True
    assert problems(device_backend(), family, SAMPLES[1:]) == []


@pytest.mark.parametrize("family", ["vmaf.vif", "vmaf.lowpass", "measures.ssim"])
def test_filters_agree_across_the_seams_of_their_strips(cuda_backend, family):
    samples = [Sample(243, 70, frames=1), Sample(225, 64, depth=16, frames=1, extremes=True)]
    assert problems(cuda_backend, family, samples) == []


@pytest.mark.parametrize("box", [(1, 9), (129, 2), (300, 4)])
def test_boxes_of_any_width_are_averaged(cuda_backend, box):
    planes, _ = Sample(610, 9, depth=16, frames=1).pair()
    assert disagreement(cuda_backend, Case(box_means, (planes, 16, *box))) is None


@pytest.mark.parametrize("family", families())
def test_once_warm_a_kernel_neither_transfers_nor_waits(gpu, family):
    backend = device_backend()
    for case in {case.kernel: case for case in cases_of(family, Sample(64, 64, frames=1))}.values():
        arguments = uploaded_arguments(backend, case)
        gpu.counts.clear()
        backend.run(case.kernel, *arguments)
        if gpu.counts["uploads"]:  # its constants
            gpu.counts.clear()
            backend.run(case.kernel, *arguments)
        assert set(gpu.counts) <= {"launches"}, case.kernel.__name__


def test_every_cuda_file_has_a_launcher_and_every_launcher_a_case(gpu):
    assert (
        set() < {f"{path.parent.name}.{path.stem}" for path in FOLDER.glob("*/*.cu")} <= set(TUNED) <= set(families())
    )
    for family in TUNED:
        kernels = {case.kernel for case in cases_of(family, Sample(64, 64, frames=1))}
        assert any(tuned_version(cuda.__name__, kernel) is not kernel for kernel in kernels), family


@pytest.mark.gpu
@pytest.mark.parametrize("family", families())
def test_kernels_agree_with_their_definitions_on_a_real_device(family):
    assert problems(device_backend(), family, [*SAMPLES, Sample(176, 144, frames=5), Sample(1920, 1080, 10)]) == []


@pytest.mark.gpu
def test_a_real_device_passes_the_check_that_admits_it():
    check = short_check(device_backend())
    assert check.problems == []
    assert check.cases > len(families())


@pytest.mark.parametrize("family", families())
def test_the_check_that_admits_a_device_finds_and_launches_every_kernel(gpu, family):
    cases = short_cases(family)
    assert {family_of(case.kernel) for case in cases} == {family}
    assert [problem for case in cases if (problem := disagreement(device_backend(), case))] == []
    if (FOLDER / (file := family.replace(".", "/") + ".cu")).exists():
        assert set(kernel_names(source_of(file))) - gpu.launched == set()


@pytest.mark.parametrize("depth", [8, 10])
def test_padded_rows_are_left_behind_on_upload(cuda_backend, depth):
    src, pvs = Sample(96, 70, depth, frames=3).pair()
    src, pvs = src[:, 3:68, 5:82], pvs[:, 1:66, 2:79]
    errors = cuda_backend.run(squared_error, cuda_backend.upload(list(src)), cuda_backend.upload(list(pvs)))
    expected = ((src.astype(int) - pvs) ** 2).sum(axis=(1, 2))
    assert cuda_backend.download({"errors": errors})["errors"].tolist() == expected.tolist()


def test_a_kernel_takes_a_view_of_a_stack(cuda_backend):
    src, pvs = Sample(40, 40, frames=4).pair()
    with cuda_backend.active():
        views = [cuda_backend.upload(list(stack))[1::2, 3:, :-5] for stack in (src, pvs)]
    errors = cuda_backend.download({0: cuda_backend.run(squared_error, *views)})[0]
    assert errors.tolist() == ((src.astype(int) - pvs)[1::2, 3:, :-5] ** 2).sum(axis=(1, 2)).tolist()


def test_a_kernel_takes_frames_that_start_at_any_address(cuda_backend):
    src, pvs = Sample(41, 39, frames=3).pair()
    views = cuda_backend.upload(list(src))[1:], cuda_backend.upload(list(pvs[1:]))
    errors = cuda_backend.download({0: cuda_backend.run(squared_error, *views)})[0]
    assert errors.tolist() == ((src.astype(int) - pvs)[1:] ** 2).sum(axis=(1, 2)).tolist()


def test_a_type_that_a_kernel_was_not_written_for_is_refused(cuda_backend):
    src, pvs = (cuda_backend.upload([np.zeros((8, 8), dtype)]) for dtype in (np.uint8, np.uint16))
    with pytest.raises(TypeError, match=r"no CUDA kernel squared_error\(uint8\*, uint16\*"):
        cuda_backend.run(squared_error, src, pvs)


def on(backend, kernel, *args):
    return run_case(backend, Case(kernel, args))[0]


def test_a_frames_float_sums_do_not_depend_on_its_batch(cuda_backend):
    src, pvs = Sample(90, 75, frames=3).pair()
    alone = [on(cuda_backend, mean_ssim, src[at : at + 1], pvs[at : at + 1], 255)[0] for at in range(3)]
    assert on(cuda_backend, mean_ssim, src, pvs, 255).tolist() == alone
    alone = [on(cuda_backend, fidelity, src[at : at + 1], pvs[at : at + 1], 8, 0, (100.0,))[0] for at in range(3)]
    assert on(cuda_backend, fidelity, src, pvs, 8, 0, (100.0,)).tolist() == alone


def test_equal_pictures_have_an_ssim_of_exactly_one(cuda_backend):
    src, _ = Sample(70, 45, depth=10, frames=1).pair()
    assert on(cuda_backend, mean_ssim, src, src, 1023).tolist() == [1.0]


def test_flat_areas_of_opposite_contrast_lose_no_precision_in_ssim(cuda_backend):
    bars = np.tile(np.arange(120) // 37 % 2 == 0, (1, 20, 1))
    src, pvs = (np.where(bars, *levels).astype(np.uint8) for levels in ((0, 255), (250, 3)))
    expected = mean_contrast_structure(src, pvs, 255)
    assert on(cuda_backend, mean_contrast_structure, src, pvs, 255) == pytest.approx(expected, abs=1e-6)


def test_a_weak_edge_is_kept_across_many_tiles_only_if_it_ends_in_a_strong_one(cuda_backend):
    picture = np.zeros((2, 8, 300), np.uint8)
    picture[:, 4:] = 20  # a Sobel magnitude of 80, between the thresholds
    picture[0, 4:, 270:] = np.arange(20, 50)
    edges = on(cuda_backend, canny_edges, picture)
    assert edges[0].any(axis=0).all()
    assert not edges[1].any()
