#include "common.cuh"

constexpr int LEVELS = 256;
static_assert(LEVELS == THREADS, "each thread looks after one level");

// J.247 (B-55). A block counts in shared memory, and then adds only the levels that it met.
__global__ void level_counts(const uint8* planes, int stored_width, int stored_height, int step_x, int step_y,
                             int columns, int rows, int border, int64* totals) {
    __shared__ int counts[LEVELS];
    const Repeated picture = {plane_of(planes, stored_width, stored_height), step_x, step_y};
    counts[thread_rank()] = 0;
    __syncthreads();
    for_each_pixel(columns, rows, [&](int x, int y) { atomicAdd(&counts[picture(x + border, y + border)], 1); });
    __syncthreads();
    add_exactly(frame_of(totals, LEVELS) + thread_rank(), counts[thread_rank()]);
}

// J.247 (B-62).
__global__ void apply_curve(const uint8* planes, int width, int height, const uint8* curve, uint8* corrected) {
    const auto before = plane_of(planes, width, height);
    const auto after = plane_of(corrected, width, height);
    for_each_pixel(width, height, [&](int x, int y) { after(x, y) = curve[before(x, y)]; });
}
