// The detail loss measure, in one launch a scale for both pictures and all forms. No band is ever stored.
//
// A thread makes the coefficients of RUN positions, one below the other, and keeps them in registers while the forms
// take their turns. A tile's outermost positions are there only to mask the others, so tiles overlap by two.
// The first scale is in whole numbers, and rounds as the definition does. Coefficients are in steps of its last bit.

#include "common.cuh"
#include "vmaf/lowpass.cuh"

constexpr int BANDS = 3, KINDS = 3, KEPT = 0, ADDED = 1, PRESENT = 2;
constexpr int RUN = TILE / WARPS, PITCH = TILE - 2;
constexpr int TAP_BITS = 15, DOWN_BITS = 7, ACROSS_BITS = 6;
constexpr int L0 = 15826, L1 = 27411, L2 = 7345, L3 = -4240;  // the high-pass filter is L3, -L2, L1, -L0
constexpr float MASK_TAP = 1.0f / 30;
// The tangent of 1 degree, which float32 holds far better than a cosine so near to 1.
constexpr float LARGEST_TURN = 0.017455065f;

template <typename T>
struct Halves {
    T low, high;
};

__device__ inline Halves<int> split(int a, int b, int c, int d, int shift) {
    const int half = 1 << (shift - 1);
    return {(L0 * a + L1 * b + L2 * c + L3 * d + half) >> shift, (L3 * a - L2 * b + L1 * c - L0 * d + half) >> shift};
}

// The high-pass filter sums to zero, so it takes differences, and a flat area gives exactly nothing.
__device__ inline Halves<float> split(float a, float b, float c, float d, int) {
    constexpr float STEP = 1.0f / (1 << TAP_BITS);
    return {fmaf(L3 * STEP, d, fmaf(L2 * STEP, c, fmaf(L1 * STEP, b, L0 * STEP * a))),
            fmaf(-L0 * STEP, d - b, fmaf(L1 * STEP, c - b, L3 * STEP * (a - b)))};
}

__device__ inline int centred(int sample, int depth) { return sample - (1 << (depth - 1)); }
__device__ inline float centred(float approximation, int) { return approximation; }

struct Coefficients {
    float approximation[RUN], bands[RUN][BANDS];

    template <typename T>
    __device__ Coefficients(Plane<const T> plane, int x, int y, int depth) {
        using Number = decltype(centred(T(), 0));
        Halves<Number> down[RUN][4];
#pragma unroll
        for (int tap = 0; tap < 4; ++tap) {
            const int column = mirrored(2 * x + tap - 1, plane.width, true);
            Number line[2 * RUN + 2];
#pragma unroll
            for (int k = 0; k < 2 * RUN + 2; ++k)
                line[k] = centred(plane(column, mirrored(2 * y + k - 1, plane.height, true)), depth);
#pragma unroll
            for (int k = 0; k < RUN; ++k) {
                const Number* from = line + 2 * k;
                down[k][tap] = split(from[0], from[1], from[2], from[3], TAP_BITS + depth - 8 - DOWN_BITS);
            }
        }
#pragma unroll
        for (int k = 0; k < RUN; ++k) {
            constexpr int SHIFT = TAP_BITS + DOWN_BITS - ACROSS_BITS;
            const auto low = split(down[k][0].low, down[k][1].low, down[k][2].low, down[k][3].low, SHIFT);
            const auto high = split(down[k][0].high, down[k][1].high, down[k][2].high, down[k][3].high, SHIFT);
            approximation[k] = low.low;
            bands[k][0] = high.low;
            bands[k][1] = low.high;
            bands[k][2] = high.high;
        }
    }
};

// The size of the part of the PVS's coefficient that is the SRC's detail.
__device__ inline float restored(float original, float processed, float gain) {
    return original * processed < 0 ? 0 : fminf(fabsf(processed), gain * fabsf(original));
}

// With `steps`, the square is rounded up to that many in 1.
__device__ inline float cube(float size, float steps, float step) {
    return size * (steps ? (floorf(size * size * steps) + 1) * step : size * size);
}

// `terms` is (scales, forms, 5): the gain limit, the straight and the diagonal weight, `with_added`, and the steps of a
// square. `partials` is (frames, forms, scales, KINDS * BANDS, blocks), and `approximations` (2, frames, rows, columns).
template <typename SampleOrFloat>
__global__ void detail_cubes(const SampleOrFloat* src, const SampleOrFloat* pvs, int width, int height, int depth,
                             int margin_x, int margin_y, int scale, int scales, int forms, const float* terms,
                             int blocks, float* approximations, double* partials) {
    __shared__ float masks[2][TILE][TILE];
    const int columns = (width + 1) / 2, rows = (height + 1) / 2;
    const int left = int(blockIdx.x) * PITCH - 1, top = int(blockIdx.y) * PITCH - 1;
    const int across = threadIdx.x, down = threadIdx.y * RUN, x = left + across, y = top + down;
    const Coefficients o(plane_of(src, width, height), x, y, depth), t(plane_of(pvs, width, height), x, y, depth);

    bool pooled[RUN], aligned[RUN];
#pragma unroll
    for (int k = 0; k < RUN; ++k) {
        const bool own = across > 0 && across <= PITCH && down + k > 0 && down + k <= PITCH;
        if (own && x < columns && y + k < rows && scale + 1 < scales) {
            plane_of(approximations, columns, rows)(x, y + k) = o.approximation[k];
            plane_of(approximations + int64(gridDim.z) * columns * rows, columns, rows)(x, y + k) = t.approximation[k];
        }
        pooled[k] = own && x >= margin_x && x < columns - margin_x && y + k >= margin_y && y + k < rows - margin_y;
        const float *a = o.bands[k], *b = t.bands[k];
        aligned[k] = (a[0] * b[0] + a[1] * b[1]) * LARGEST_TURN >= fabsf(a[0] * b[1] - a[1] * b[0]);
    }
    if (left + PITCH < margin_x || left + 1 >= columns - margin_x) return;
    if (top + PITCH < margin_y || top + 1 >= rows - margin_y) return;

    const auto in_tile = [](int index, int length, int start) {
        return clamped(mirrored(index, length, true) - start, 0, TILE - 1);
    };
    const int before = in_tile(x - 1, columns, left), after = in_tile(x + 1, columns, left);
    for (int form = 0; form < forms; ++form) {
        const float* own = terms + (scale * forms + form) * 5;
        const float gain_limit = own[0], weights[BANDS] = {own[1], own[1], own[2]}, steps = own[4];
        const float step = steps ? 1 / steps : 0;
        const bool with_added = own[3];
        float sizes[2][RUN][BANDS], cubes[KINDS * BANDS] = {};
#pragma unroll
        for (int k = 0; k < RUN; ++k) {
#pragma unroll
            for (int band = 0; band < BANDS; ++band) {
                const float original = o.bands[k][band], processed = t.bands[k][band], weight = weights[band];
                const float kept = restored(original, processed, aligned[k] ? gain_limit : 1);
                sizes[KEPT][k][band] = weight * kept;
                sizes[ADDED][k][band] = weight * (fabsf(processed) - kept);
                if (pooled[k]) cubes[PRESENT * BANDS + band] += weight * weight * weight * cube(fabsf(original), steps, step);
            }
            masks[KEPT][down + k][across] = sizes[ADDED][k][0] + sizes[ADDED][k][1] + sizes[ADDED][k][2];
            masks[ADDED][down + k][across] = sizes[KEPT][k][0] + sizes[KEPT][k][1] + sizes[KEPT][k][2];
        }
        __syncthreads();
#pragma unroll
        for (int kind = KEPT; kind <= ADDED; ++kind) {
            if (kind == ADDED && !with_added) continue;
            float threes[RUN + 2];
#pragma unroll
            for (int k = 0; k < RUN + 2; ++k) {
                const float* line = masks[kind][in_tile(y + k - 1, rows, top)];
                threes[k] = line[before] + line[across] + line[after];
            }
#pragma unroll
            for (int k = 0; k < RUN; ++k) {
                const float around = threes[k] + threes[k + 1] + threes[k + 2] + masks[kind][down + k][across];
#pragma unroll
                for (int band = 0; band < BANDS; ++band) {
                    const float visible = pooled[k] ? fmaxf(fmaf(-MASK_TAP, around, sizes[kind][k][band]), 0) : 0;
                    cubes[kind * BANDS + band] = fmaf(visible * visible, visible, cubes[kind * BANDS + band]);
                }
            }
        }
        const float sum = block_sums(cubes);  // and waits for all who read `masks`
        const int64 row = ((int64(blockIdx.z) * forms + form) * scales + scale) * KINDS * BANDS + thread_rank();
        if (thread_rank() < KINDS * BANDS) partials[row * blocks + blockIdx.y * gridDim.x + blockIdx.x] = sum;
    }
}
