#include "common.cuh"

constexpr int LEVELS = 256;
static_assert(LEVELS == THREADS, "each thread looks after one level");

// For each level of the PVS: its count, and the sums of the SRC and of its square. One tile's fit in 32 bits.
__global__ void sums_by_level(const uint8* src, const uint8* pvs, int width, int height, int64* totals) {
    __shared__ int sums[3][LEVELS];
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    fill_together(LEVELS, 3, [&](int level, int power) { sums[power][level] = 0; });
    for_each_pixel(width, height, [&](int x, int y) {
        const int value = a(x, y), level = b(x, y);
        atomicAdd(&sums[0][level], 1);
        atomicAdd(&sums[1][level], value);
        atomicAdd(&sums[2][level], value * value);
    });
    __syncthreads();
    for (int power = 0; power < 3; ++power)
        add_exactly(frame_of(totals, 3 * LEVELS) + power * LEVELS + thread_rank(), sums[power][thread_rank()]);
}
