// The moments are exact, so a pixel is flat here if and only if it is in the definition.
//
// They take 64 bits, yet the filters work in 32: each quantity is cut into digits of 16 bits, which a filter whose
// taps sum to 2^16 cannot overflow, and the digits are filtered apart.

#include "common.cuh"
#include "vmaf/lowpass.cuh"
#include "strips.cuh"

constexpr int EYE_NOISE = 2;
constexpr float FLAT_PENALTY = 4.0f / (255 * 255);

// The product of two planes after the pass down, highest digit first. With samples of 8 bits there is no third.
template <int SCALE, typename Sample>
struct Product {
    static constexpr int DIGITS = sizeof(Sample) + 1, LENGTH = RUN + 2 * radius_of(SCALE);
    Strip<uint16> digits[DIGITS];

    __device__ void smooth_down(Run run, const uint32 (&a)[LENGTH], const uint32 (&b)[LENGTH]) {
        uint32 high[LENGTH], low[LENGTH];
#pragma unroll
        for (int row = 0; row < LENGTH; ++row) {
            const uint32 product = a[row] * b[row];
            high[row] = DIGITS == 3 ? product >> 16 : product;
            low[row] = product & 0xffff;
        }
#pragma unroll
        for (int row = 0; row < RUN; ++row) {
            uint32 total = smoothed<SCALE>(high + row);
            if constexpr (DIGITS == 3) {
                const uint32 rest = smoothed<SCALE>(low + row);
                total += rest >> 16;
                digits[2](run.x, run.y + row) = uint16(rest);
            }
            digits[0](run.x, run.y + row) = uint16(total >> 16);
            digits[1](run.x, run.y + row) = uint16(total);
        }
    }

    // The covariance of planes with these means, in squared 8-bit levels. It is never rounded up to a whole number.
    __device__ void moments(Run run, const uint32 (&mean_a)[RUN], const uint32 (&mean_b)[RUN], float (&out)[RUN]) {
        uint64 totals[RUN] = {};
#pragma unroll
        for (int digit = 0; digit < DIGITS; ++digit) {
            uint32 line[LENGTH];
            digits[digit].read(run, line);
#pragma unroll
            for (int k = 0; k < RUN; ++k) totals[k] += uint64(smoothed<SCALE>(line + k)) << (32 - 16 * digit);
        }
#pragma unroll
        for (int k = 0; k < RUN; ++k) {
            // In steps of 2^-48. Converted in two halves, since most devices are slow to convert 64 bits.
            const uint64 exact = totals[k] - uint64(mean_a[k]) * mean_b[k];
            const int upper = int(exact >> 32), lower = int(uint32(exact) >> 25);
            out[k] = fmaf(float(lower), 0x1p-23f, float(upper) * 0x1p-16f);
        }
    }
};

template <int SCALE>
__device__ inline void means_across(const Strip<uint16>& strip, Run run, uint32 (&means)[RUN]) {
    uint32 line[RUN + 2 * radius_of(SCALE)];
    strip.read(run, line);
#pragma unroll
    for (int k = 0; k < RUN; ++k) means[k] = smoothed<SCALE>(line + k);
}

// Sums the information that a strip of the PVS conveys under each gain limit, and then the information in the SRC.
template <int SCALE, typename Sample>
__device__ inline void information(const Sample* src, const Sample* pvs, int width, int height, int depth,
                                   float first_limit, float second_limit, double* partials) {
    constexpr int RADIUS = radius_of(SCALE), COLUMNS = strip_columns(RADIUS);
    __shared__ Strip<uint16> src_means, pvs_means;
    __shared__ Product<SCALE, Sample> src_squares, pvs_squares, products;
    const int left = blockIdx.x * COLUMNS, top = blockIdx.y * STRIP_ROWS;

    const Run down = run_down();
    uint32 a[RUN + 2 * RADIUS], b[RUN + 2 * RADIUS];
    read_column(plane_of(src, width, height), left + down.x - RADIUS, top + down.y - RADIUS, depth, a);
    read_column(plane_of(pvs, width, height), left + down.x - RADIUS, top + down.y - RADIUS, depth, b);
#pragma unroll
    for (int row = 0; row < RUN; ++row) {
        src_means(down.x, down.y + row) = smoothed_mean<SCALE>(a + row, 8 * sizeof(Sample));
        pvs_means(down.x, down.y + row) = smoothed_mean<SCALE>(b + row, 8 * sizeof(Sample));
    }
    src_squares.smooth_down(down, a, a);
    pvs_squares.smooth_down(down, b, b);
    products.smooth_down(down, a, b);
    __syncthreads();

    const Run run = run_across(COLUMNS);
    float sums[3] = {};
    if (run.y < STRIP_ROWS && top + run.y < height && left + run.x < width) {
        uint32 mean_x[RUN], mean_y[RUN];
        float xx[RUN], yy[RUN], xy[RUN];
        means_across<SCALE>(src_means, run, mean_x);
        means_across<SCALE>(pvs_means, run, mean_y);
        src_squares.moments(run, mean_x, mean_x, xx);
        pvs_squares.moments(run, mean_y, mean_y, yy);
        products.moments(run, mean_x, mean_y, xy);
        // No factor reaches 2^15, so one logarithm serves the whole run.
        float factors[3] = {1, 1, 1}, flat_bits = 0;
#pragma unroll
        for (int k = 0; k < RUN; ++k) {
            if (left + run.x + k >= width) break;
            const float src_variance = fmaxf(xx[k], EYE_NOISE), pvs_variance = fmaxf(yy[k], 0);
            const float covariance = pvs_variance > 0 ? fmaxf(xy[k], 0) : 0, gain = covariance / src_variance;
            const float noise = fmaxf(fmaf(-gain, covariance, pvs_variance), 0);
            const bool flat = xx[k] < EYE_NOISE;
            const float signal_to_noise = flat ? 0 : src_variance / (noise + EYE_NOISE);
            const float first = fminf(gain, first_limit), second = fminf(gain, second_limit);
            flat_bits += flat ? 1 - FLAT_PENALTY * pvs_variance : 0;
            factors[0] *= fmaf(first * first, signal_to_noise, 1);
            factors[1] *= fmaf(second * second, signal_to_noise, 1);
            factors[2] *= fmaf(src_variance, 1.0f / EYE_NOISE, 1);
        }
        sums[0] = flat_bits + log2f(factors[0]);
        sums[1] = flat_bits + log2f(factors[1]);
        sums[2] = log2f(factors[2]);
    }
    write_partials(sums, partials);
}

// Left to itself, the compiler takes so many registers that a multiprocessor holds only one block. With more
// blocks than these, it spills too many.
template <typename Sample>
__global__ void __launch_bounds__(THREADS, 2)
information_0(const Sample* src, const Sample* pvs, int width, int height, int depth, float first_limit,
              float second_limit, double* partials) {
    information<0>(src, pvs, width, height, depth, first_limit, second_limit, partials);
}

template <typename Coarse>
__global__ void __launch_bounds__(THREADS, 3)
information_1(const Coarse* src, const Coarse* pvs, int width, int height, int depth, float first_limit,
              float second_limit, double* partials) {
    information<1>(src, pvs, width, height, depth, first_limit, second_limit, partials);
}

template <typename Coarse>
__global__ void __launch_bounds__(THREADS, 3)
information_2(const Coarse* src, const Coarse* pvs, int width, int height, int depth, float first_limit,
              float second_limit, double* partials) {
    information<2>(src, pvs, width, height, depth, first_limit, second_limit, partials);
}

template <typename Coarse>
__global__ void __launch_bounds__(THREADS, 3)
information_3(const Coarse* src, const Coarse* pvs, int width, int height, int depth, float first_limit,
              float second_limit, double* partials) {
    information<3>(src, pvs, width, height, depth, first_limit, second_limit, partials);
}
