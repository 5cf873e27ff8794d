#include "common.cuh"
#include "strips.cuh"

constexpr int RADIUS = 5, LENGTH = RUN + 2 * RADIUS, COLUMNS = strip_columns(RADIUS);

struct Moments {
    float mean, variance;
};

// The Gaussian window along one line. Measured from its middle, a flat area has no variance even in float32.
// `bell` starts at the window's centre.
__device__ inline Moments smoothed(const float* bell, const float* line) {
    const float middle = line[RADIUS];
    float offset = 0, square = 0;
#pragma unroll
    for (int distance = RADIUS; distance > 0; --distance) {
        const float before = line[RADIUS - distance] - middle, after = line[RADIUS + distance] - middle;
        offset = fmaf(bell[distance], before + after, offset);
        square = fmaf(bell[distance], fmaf(before, before, after * after), square);
    }
    return {middle + offset, fmaf(-offset, offset, square)};
}

// One picture's moments between the two passes. Lives in shared memory.
struct Windows {
    Strip<float> means, variances;

    __device__ void smooth_down(const float* bell, Run run, const float (&line)[LENGTH]) {
#pragma unroll
        for (int row = 0; row < RUN; ++row) {
            const Moments column = smoothed(bell, line + row);
            means(run.x, run.y + row) = column.mean;
            variances(run.x, run.y + row) = column.variance;
        }
    }

    // A window's variance is that of its columns' means, plus the mean of their variances.
    __device__ void smooth_across(const float* bell, Run run, Moments (&windows)[RUN]) const {
        float line[LENGTH];
        means.read(run, line);
#pragma unroll
        for (int k = 0; k < RUN; ++k) windows[k] = smoothed(bell, line + k);
        variances.read(run, line);
#pragma unroll
        for (int k = 0; k < RUN; ++k)
#pragma unroll
            for (int tap = -RADIUS; tap <= RADIUS; ++tap)
                windows[k].variance = fmaf(bell[abs(tap)], line[k + RADIUS + tap], windows[k].variance);
    }
};

// Sums 1 - SSIM, or 1 - its contrast and structure term, over a strip of windows.
//
// With s = x + y and d = x - y, the luminance term is 1 - 2 mean(d)^2 / (mean(s)^2 + mean(d)^2 + 2 C1), and the
// other is the same in their variances and C2. So equal pictures lose exactly nothing.
template <typename SampleOrFloat>
__global__ void ssim_loss(const SampleOrFloat* src, const SampleOrFloat* pvs, int width, int height,
                          const float* gaussian, float c1, float c2, int with_luminance, double* partials) {
    __shared__ Windows sums, differences;
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    const int left = blockIdx.x * COLUMNS, top = blockIdx.y * STRIP_ROWS;
    float bell[RADIUS + 1];
#pragma unroll
    for (int distance = 0; distance <= RADIUS; ++distance) bell[distance] = gaussian[RADIUS + distance];

    const Run down = run_down();
    float sum[LENGTH], difference[LENGTH];
#pragma unroll
    for (int row = 0; row < LENGTH; ++row) {
        const int x = min(left + down.x, width - 1), y = min(top + down.y + row, height - 1);
        sum[row] = float(a(x, y) + b(x, y));
        difference[row] = float(a(x, y) - b(x, y));
    }
    sums.smooth_down(bell, down, sum);
    differences.smooth_down(bell, down, difference);
    __syncthreads();

    const Run run = run_across(COLUMNS);
    float loss[1] = {};
    if (run.y < STRIP_ROWS && top + run.y < height - 2 * RADIUS) {
        Moments s[RUN], d[RUN];
        sums.smooth_across(bell, run, s);
        differences.smooth_across(bell, run, d);
#pragma unroll
        for (int k = 0; k < RUN; ++k) {
            const float structure = 2 * d[k].variance / (s[k].variance + d[k].variance + 2 * c2);
            const float squares = s[k].mean * s[k].mean + d[k].mean * d[k].mean;
            const float luminance = with_luminance ? 2 * d[k].mean * d[k].mean / (squares + 2 * c1) : 0.0f;
            if (left + run.x + k < width - 2 * RADIUS) loss[0] += structure + luminance - structure * luminance;
        }
    }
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
