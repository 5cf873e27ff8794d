#include "common.cuh"
#include "lowpass.cuh"

constexpr int MAX_RADIUS = 8;
constexpr int SPAN = TILE + 2 * MAX_RADIUS;
// Two samples of 16 bits through both passes of the filter give squared levels in these steps.
constexpr float SQUARED_LEVEL = 1.0f / float(1ll << 48);

// Sums the information that a tile of the PVS conveys, and that the SRC has.
//
// The moments are exact in 64 bits, so a pixel is flat here if and only if it is in the definition.
template <typename Sample>
__global__ void information(const Sample* src, const Sample* pvs, int width, int height, int depth, const int* taps,
                            int radius, double eye_noise, double flat_penalty, double gain_limit, double* partials) {
    __shared__ uint16 means[2][TILE][SPAN];
    __shared__ uint64 products[3][TILE][SPAN];
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    const int left = tile_left(), top = tile_top();
    fill_together(TILE + 2 * radius, TILE, [&](int x, int y) {
        const auto p = [&](int dy) { return mirrored_sample(a, left + x - radius, top + y + dy, depth); };
        const auto q = [&](int dy) { return mirrored_sample(b, left + x - radius, top + y + dy, depth); };
        means[0][y][x] = rounded_mean(taps, radius, p);
        means[1][y][x] = rounded_mean(taps, radius, q);
        products[0][y][x] = filtered<uint64>(taps, radius, [&](int dy) { return p(dy) * p(dy); });
        products[1][y][x] = filtered<uint64>(taps, radius, [&](int dy) { return q(dy) * q(dy); });
        products[2][y][x] = filtered<uint64>(taps, radius, [&](int dy) { return p(dy) * q(dy); });
    });
    const float noise_floor = float(eye_noise);
    double sums[2] = {};
    for_each_pixel(width, height, [&](int x, int y) {
        const auto across = [&](const auto& map) {
            return filtered<uint64>(taps, radius, [&](int dx) { return map[y - top][x - left + radius + dx]; });
        };
        const uint64 mean_x = across(means[0]), mean_y = across(means[1]);
        const int64 exact_variance = int64(across(products[0]) - mean_x * mean_x);
        const float src_variance = float(exact_variance) * SQUARED_LEVEL;
        const float pvs_variance = fmaxf(float(int64(across(products[1]) - mean_y * mean_y)) * SQUARED_LEVEL, 0);
        const float covariance = fmaxf(float(int64(across(products[2]) - mean_x * mean_y)) * SQUARED_LEVEL, 0);
        if (exact_variance < int64(noise_floor / SQUARED_LEVEL)) {
            sums[0] += 1 - float(flat_penalty) * pvs_variance;
            sums[1] += 1;
            return;
        }
        const float gain = pvs_variance > 0 ? covariance / src_variance : 0;
        const float noise = fmaxf(fmaf(-gain, covariance, pvs_variance), 0), credited = fminf(gain, float(gain_limit));
        sums[0] += log2f(1 + credited * credited * src_variance / (noise + noise_floor));
        sums[1] += log2f(1 + src_variance / noise_floor);
    });
    write_partials(sums, partials);
}
