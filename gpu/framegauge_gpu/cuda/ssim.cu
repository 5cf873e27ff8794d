#include "common.cuh"

constexpr int WINDOW = 11;
constexpr int SPAN = TILE + WINDOW - 1;

// Sums 1 - SSIM, or 1 - its contrast and structure term, over a tile of windows.
//
// With s = x + y and d = x - y, the luminance term is 1 - 2 mean(d)^2 / (mean(s)^2 + mean(d)^2 + 2 C1), and the
// other is the same in their variances and C2. So equal pictures lose exactly nothing, even in float32.
template <typename SampleOrFloat>
__global__ void ssim_loss(const SampleOrFloat* src, const SampleOrFloat* pvs, int width, int height,
                          const float* gaussian, double c1, double c2, int with_luminance, double* partials) {
    __shared__ float sum[SPAN][SPAN], difference[SPAN][SPAN];
    __shared__ float across[4][SPAN][TILE];
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    const int left = tile_left(), top = tile_top();
    // Measured from the tile's centre, the squares stay small and their differences keep their digits.
    const float a0 = a.nearest(left + SPAN / 2, top + SPAN / 2), b0 = b.nearest(left + SPAN / 2, top + SPAN / 2);
    fill_together(SPAN, SPAN, [&](int x, int y) {
        const float p = a.nearest(left + x, top + y) - a0, q = b.nearest(left + x, top + y) - b0;
        sum[y][x] = p + q;
        difference[y][x] = p - q;
    });
    fill_together(TILE, SPAN, [&](int x, int y) {
        float mean_s = 0, mean_d = 0, square_s = 0, square_d = 0;
        for (int tap = 0; tap < WINDOW; ++tap) {
            const float s = sum[y][x + tap], d = difference[y][x + tap], weight = gaussian[tap];
            mean_s = fmaf(weight, s, mean_s);
            mean_d = fmaf(weight, d, mean_d);
            square_s = fmaf(weight, s * s, square_s);
            square_d = fmaf(weight, d * d, square_d);
        }
        across[0][y][x] = mean_s, across[1][y][x] = mean_d, across[2][y][x] = square_s, across[3][y][x] = square_d;
    });
    double loss[1] = {};
    for_each_pixel(width - WINDOW + 1, height - WINDOW + 1, [&](int x, int y) {
        const auto down = [&](int moment) {
            float mean = 0;
            for (int tap = 0; tap < WINDOW; ++tap)
                mean = fmaf(gaussian[tap], across[moment][y - top + tap][x - left], mean);
            return mean;
        };
        const float mean_s = down(0), mean_d = down(1);
        const float variance_s = fmaf(-mean_s, mean_s, down(2)), variance_d = fmaf(-mean_d, mean_d, down(3));
        const float structure = 2 * variance_d / (variance_s + variance_d + 2 * float(c2));
        const float s = mean_s + (a0 + b0), d = mean_d + (a0 - b0);
        const float luminance = with_luminance ? 2 * d * d / (s * s + d * d + 2 * float(c1)) : 0.0f;
        loss[0] += structure + luminance - structure * luminance;
    });
    write_partials(loss, partials);
}

template <typename SampleOrFloat>
__global__ void halve(const SampleOrFloat* planes, int width, int height, float* halves) {
    const auto plane = plane_of(planes, width, height);
    const auto halved = plane_of(halves, (width + 1) / 2, (height + 1) / 2);
    for_each_pixel(halved.width, halved.height, [&](int x, int y) {
        const auto at = [&](int dx, int dy) { return float(plane.nearest(2 * x + dx, 2 * y + dy)); };
        halved(x, y) = (at(0, 0) + at(1, 0) + at(0, 1) + at(1, 1)) / 4;
    });
}
