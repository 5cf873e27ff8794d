#include "common.cuh"
#include "lowpass.cuh"

// The sum and the sum of squares of the difference, inside a border.
template <typename Sample>
__global__ void difference_sums(const Sample* now, const Sample* before, int width, int height, int border,
                                int64* totals) {
    const auto a = plane_of(now, width, height), b = plane_of(before, width, height);
    int64 sums[2] = {};
    for_each_pixel(width - 2 * border, height - 2 * border, [&](int x, int y) {
        const int64 difference = int(a(x + border, y + border)) - int(b(x + border, y + border));
        sums[0] += difference;
        sums[1] += difference * difference;
    });
    add_to_totals(sums, totals);
}

constexpr int RADIUS = 2;

// The sum of the smoothed difference's magnitude, in steps of 2^-24 of an 8-bit level.
template <typename Sample>
__global__ void smoothed_change(const Sample* now, const Sample* before, int width, int height, int depth,
                                const int* taps, int64* totals) {
    __shared__ int64 down[TILE][TILE + 2 * RADIUS];
    const auto a = plane_of(now, width, height), b = plane_of(before, width, height);
    const int left = tile_left(), top = tile_top();
    fill_together(TILE + 2 * RADIUS, TILE, [&](int x, int y) {
        down[y][x] = filtered<int64>(taps, RADIUS, [&](int dy) {
            const int column = left + x - RADIUS, row = top + y + dy;
            return int(mirrored_sample(a, column, row, depth)) - int(mirrored_sample(b, column, row, depth));
        });
    });
    int64 sum[1] = {};
    for_each_pixel(width, height, [&](int x, int y) {
        const int64 change = filtered<int64>(taps, RADIUS, [&](int dx) { return down[y - top][x - left + RADIUS + dx]; });
        sum[0] += (max(change, -change) + 32768) >> 16;
    });
    add_to_totals(sum, totals);
}
