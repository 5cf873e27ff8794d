"""NVIDIA's own compiler takes every .cu file, with the options and kernel names that the backend gives it."""

from unittest import mock

import pytest

from framegauge_gpu.cuda._source import FOLDER, OPTIONS, kernel_names, source_of

compiler = pytest.importorskip("cupy.cuda.compiler", reason="CuPy is in the dev extra on Linux only")

FILES = sorted(str(path.relative_to(FOLDER)) for path in FOLDER.rglob("*.cu"))
# Each file is compiled for the oldest architecture that CUDA 13 has (T4), and two for A100, H100 and RTX 50 too.
OLDEST = "75"
TARGETS = [(name, OLDEST) for name in FILES]
TARGETS += [(name, architecture) for name in ("j247/canny.cu", "sums.cu") for architecture in ("80", "90", "120")]


def compile_to_cubin(source, architecture):
    # CuPy caches this flag for each device, so it would ask for one though the architecture is given.
    with mock.patch.object(compiler, "_get_arch_for_options_for_nvrtc", lambda arch: (f"-arch=sm_{arch}", "cubin")):
        return compiler.compile_using_nvrtc(source, OPTIONS, architecture, name_expressions=kernel_names(source))


@pytest.mark.parametrize(("file_name", "architecture"), TARGETS)
def test_every_kernel_compiles_to_machine_code(file_name, architecture):
    source = source_of(file_name)
    cubin, symbols = compile_to_cubin(source, architecture)
    assert cubin.startswith(b"\x7fELF")
    assert len({name.partition("<")[0] for name in symbols}) == source.count("__global__") > 0
    assert all(symbol.encode() in cubin for symbol in symbols.values())


@pytest.mark.parametrize(
    ("body", "complaint"),
    [("out[0] = undeclared;", "undeclared"), ("__shared__ int a[20000]; a[*out] = 1; *out = a[out[1]];", "shared")],
)
def test_what_a_device_cannot_run_does_not_compile(body, complaint):
    with pytest.raises(compiler.CompileException, match=complaint):
        compile_to_cubin(f"__global__ void broken(int* out) {{ {body} }}", OLDEST)
