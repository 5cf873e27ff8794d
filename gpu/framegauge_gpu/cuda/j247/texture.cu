#include "common.cuh"
#include "block_error.cuh"

constexpr int BLOCK = 8;

// J.247 C.5.3: the sum of the blocks' squared errors, and the sum of the squares of those.
__global__ void block_error_sums(const uint8* src, const uint8* pvs, int width, int height, int64* totals) {
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    int64 sums[2] = {};
    for_each_pixel(width / BLOCK, height / BLOCK, [&](int x, int y) {
        const int error = block_error(a, b, x, y, BLOCK);
        sums[0] += error;
        sums[1] += int64(error) * error;
    });
    add_to_totals(sums, totals);
}

// J.247 C.5.4. A tile holds 16 blocks, and each coefficient takes the place of the pixel with its number.
__global__ void dct_histogram(const uint8* planes, int width, int height, const double* basis, double threshold,
                              int* counts) {
    __shared__ double down[TILE][TILE];
    const auto plane = plane_of(planes, width, height);
    for_each_pixel(width, height, [&](int x, int y) {
        double sum = 0;
        for (int n = 0; n < BLOCK; ++n) sum += basis[y % BLOCK * BLOCK + n] * plane(x, y - y % BLOCK + n);
        down[y % TILE][x % TILE] = sum;
    });
    __syncthreads();
    int found = 0;
    for_each_pixel(width, height, [&](int x, int y) {
        double sum = 0;
        for (int n = 0; n < BLOCK; ++n) sum += basis[x % BLOCK * BLOCK + n] * down[y % TILE][x % TILE - x % BLOCK + n];
        found += fabs(sum) > threshold;
    });
    static_assert(WARPS == BLOCK, "all of a thread's pixels are the same coefficient");
    if (found) atomicAdd(frame_of(counts, BLOCK * BLOCK) + threadIdx.y * BLOCK + threadIdx.x % BLOCK, found);
}

// J.247 C.5.5.
__global__ void sign_changes(const uint8* planes, int width, int height, int64* totals) {
    const auto p = plane_of(planes, width, height);
    int64 sums[1] = {};
    for_each_pixel(width, height, [&](int x, int y) {
        if (x > 1 && y > 0) sums[0] += (p(x, y) - p(x - 1, y)) * (p(x - 1, y) - p(x - 2, y)) < 0;
        if (x > 0 && y > 1) sums[0] += (p(x, y) - p(x, y - 1)) * (p(x, y - 1) - p(x, y - 2)) < 0;
    });
    add_to_totals(sums, totals);
}
