#include "common.cuh"
#include "vmaf/lowpass.cuh"
#include "strips.cuh"

// A strip of the next scale: filtered down at every other row, and then across at every other column.
template <int SCALE, typename Sample>
__device__ inline void next_scale(const Sample* planes, int width, int height, int depth, uint16* coarse) {
    constexpr int RADIUS = radius_of(SCALE), COLUMNS = strip_columns(RADIUS);
    __shared__ Strip<uint16> strip;
    const int left = blockIdx.x * COLUMNS, top = blockIdx.y * STRIP_ROWS;

    const Run down = run_down();
    uint32 column[2 * (RUN + RADIUS) - 1];
    read_column(plane_of(planes, width, height), left + down.x - RADIUS, 2 * (top + down.y) - RADIUS, depth, column);
#pragma unroll
    for (int row = 0; row < RUN; ++row)
        strip(down.x, down.y + row) = smoothed_mean<SCALE>(column + 2 * row, 8 * sizeof(Sample));
    __syncthreads();

    const Run run = run_across(COLUMNS);
    if (run.y >= STRIP_ROWS) return;
    const auto halved = plane_of(coarse, width / 2, height / 2);
    uint32 line[RUN + 2 * RADIUS];
    strip.read(run, line);
#pragma unroll
    for (int k = 0; k < RUN; k += 2) {
        const int x = (left + run.x + k) / 2, y = top + run.y;
        if (halved.holds(x, y)) halved(x, y) = smoothed_mean<SCALE>(line + k);
    }
}

template <typename Sample>
__global__ void scale_1(const Sample* planes, int width, int height, int depth, uint16* coarse) {
    next_scale<1>(planes, width, height, depth, coarse);
}

template <typename Coarse>
__global__ void scale_2(const Coarse* planes, int width, int height, int depth, uint16* coarse) {
    next_scale<2>(planes, width, height, depth, coarse);
}

template <typename Coarse>
__global__ void scale_3(const Coarse* planes, int width, int height, int depth, uint16* coarse) {
    next_scale<3>(planes, width, height, depth, coarse);
}
