#include "common.cuh"

constexpr int WINDOW = 11;
constexpr int SPAN = TILE + WINDOW - 1;

struct Moments {
    float mean, variance;
};

// The Gaussian window along one line. Measured from its middle, a flat area has no variance even in float32.
template <typename Line>
__device__ inline Moments smoothed(const float* gaussian, Line at) {
    const float middle = at(WINDOW / 2).mean;
    float offset = 0, square = 0;
    for (int tap = 0; tap < WINDOW; ++tap) {
        const Moments part = at(tap);
        const float step = part.mean - middle;
        offset = fmaf(gaussian[tap], step, offset);
        square = fmaf(gaussian[tap], fmaf(step, step, part.variance), square);
    }
    return {middle + offset, fmaf(-offset, offset, square)};
}

// Sums 1 - SSIM, or 1 - its contrast and structure term, over a tile of windows.
//
// With s = x + y and d = x - y, the luminance term is 1 - 2 mean(d)^2 / (mean(s)^2 + mean(d)^2 + 2 C1), and the
// other is the same in their variances and C2. So equal pictures lose exactly nothing.
template <typename SampleOrFloat>
__global__ void ssim_loss(const SampleOrFloat* src, const SampleOrFloat* pvs, int width, int height,
                          const float* gaussian, double c1, double c2, int with_luminance, double* partials) {
    __shared__ float sum[SPAN][SPAN], difference[SPAN][SPAN];
    __shared__ Moments sum_across[SPAN][TILE], difference_across[SPAN][TILE];
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    const int left = tile_left(), top = tile_top();
    fill_together(SPAN, SPAN, [&](int x, int y) {
        const float p = a.nearest(left + x, top + y), q = b.nearest(left + x, top + y);
        sum[y][x] = p + q;
        difference[y][x] = p - q;
    });
    fill_together(TILE, SPAN, [&](int x, int y) {
        sum_across[y][x] = smoothed(gaussian, [&](int tap) { return Moments{sum[y][x + tap], 0}; });
        difference_across[y][x] = smoothed(gaussian, [&](int tap) { return Moments{difference[y][x + tap], 0}; });
    });
    double loss[1] = {};
    for_each_pixel(width - WINDOW + 1, height - WINDOW + 1, [&](int x, int y) {
        const Moments s = smoothed(gaussian, [&](int tap) { return sum_across[y - top + tap][x - left]; });
        const Moments d = smoothed(gaussian, [&](int tap) { return difference_across[y - top + tap][x - left]; });
        const float structure = 2 * d.variance / (s.variance + d.variance + 2 * float(c2));
        const float squares = s.mean * s.mean + d.mean * d.mean;
        const float luminance = with_luminance ? 2 * d.mean * d.mean / (squares + 2 * float(c1)) : 0.0f;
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
