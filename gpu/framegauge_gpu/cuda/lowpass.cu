#include "common.cuh"
#include "lowpass.cuh"

constexpr int MAX_RADIUS = 4;

// A tile of the next scale: filtered down at every other row, and then across at every other column.
template <typename Sample>
__global__ void next_scale(const Sample* planes, int width, int height, int depth, const int* taps, int radius,
                           uint16* coarse) {
    __shared__ uint16 down[TILE][2 * (TILE + MAX_RADIUS)];
    const auto plane = plane_of(planes, width, height);
    const auto halved = plane_of(coarse, width / 2, height / 2);
    const int left = tile_left(), top = tile_top();
    fill_together(2 * (TILE + radius), TILE, [&](int x, int y) {
        down[y][x] = rounded_mean(taps, radius, [&](int dy) {
            return mirrored_sample(plane, 2 * left + x - radius, 2 * (top + y) + dy, depth);
        });
    });
    for_each_pixel(halved.width, halved.height, [&](int x, int y) {
        halved(x, y) = rounded_mean(taps, radius, [&](int dx) { return down[y - top][2 * (x - left) + radius + dx]; });
    });
}
