#include "common.cuh"

// A frame is one line of `size` samples here, and its blocks take turns along it.
template <typename Sample>
__global__ void squared_error(const Sample* src, const Sample* pvs, int size, int64* totals) {
    using Samples = Vector<Sample>;
    const Sample *a = frame_of(src, size), *b = frame_of(pvs, size);
    // A frame of an odd size, or in a view of a larger stack, may start where no vector can be loaded.
    const bool aligned = (reinterpret_cast<uint64>(a) | reinterpret_cast<uint64>(b)) % sizeof(Samples) == 0;
    const int vectors = aligned ? size / Samples::LENGTH : 0;
    const int first = blockIdx.x * THREADS + thread_rank(), stride = gridDim.x * THREADS;
    const auto square = [](int p, int q) { return uint32(p - q) * uint32(p - q); };
    int64 sums[1] = {};
    for (int index = first; index < vectors; index += stride) {
        const Samples p = reinterpret_cast<const Samples*>(a)[index], q = reinterpret_cast<const Samples*>(b)[index];
#pragma unroll
        for (int k = 0; k < Samples::LENGTH; ++k) sums[0] += square(p.at[k], q.at[k]);
    }
    for (int index = vectors * Samples::LENGTH + first; index < size; index += stride)
        sums[0] += square(a[index], b[index]);
    add_to_totals(sums, totals);
}
