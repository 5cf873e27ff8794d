#include "common.cuh"
#include "lowpass.cuh"

constexpr int BANDS = 3;

struct Halves {
    float low, high;
};

// One pass of the wavelet over `at(0)` to `at(3)`. `taps` are four low ones, then four high ones, which sum to zero
// and so take differences. With `steps`, the halves are rounded to that many in a level.
template <typename Line>
__device__ inline Halves split(const float* taps, float steps, Line at) {
    const float a = at(0), b = at(1), c = at(2), d = at(3);
    const float low = fmaf(taps[3], d, fmaf(taps[2], c, fmaf(taps[1], b, taps[0] * a)));
    const float high = fmaf(taps[7], d - b, fmaf(taps[6], c - b, taps[4] * (a - b)));
    const auto rounded = [&](float value) { return steps ? floorf(fmaf(value, steps, 0.5f)) / steps : value; };
    return {rounded(low), rounded(high)};
}

// One scale of the transform of `sample * gain - offset`. `bands` is (frames, BANDS, rows, columns).
template <typename SampleOrFloat>
__global__ void wavelet(const SampleOrFloat* planes, int width, int height, double gain, double offset,
                        const float* taps, double down_steps, double across_steps, float* approximations,
                        float* bands) {
    __shared__ Halves down[TILE][2 * TILE + 2];
    const auto plane = plane_of(planes, width, height);
    const int columns = (width + 1) / 2, rows = (height + 1) / 2, left = tile_left(), top = tile_top();
    const auto approximation = plane_of(approximations, columns, rows), details = plane_of(bands, columns, BANDS * rows);
    fill_together(2 * TILE + 2, TILE, [&](int x, int y) {
        const int column = mirrored(2 * left + x - 1, width, true);
        down[y][x] = split(taps, float(down_steps), [&](int tap) {
            return plane(column, mirrored(2 * (top + y) + tap - 1, height, true)) * float(gain) - float(offset);
        });
    });
    for_each_pixel(columns, rows, [&](int x, int y) {
        const Halves* first = &down[y - top][2 * (x - left)];
        const Halves of_low = split(taps, float(across_steps), [&](int tap) { return first[tap].low; });
        const Halves of_high = split(taps, float(across_steps), [&](int tap) { return first[tap].high; });
        approximation(x, y) = of_low.low;
        details(x, y) = of_high.low;
        details(x, y + rows) = of_low.high;
        details(x, y + 2 * rows) = of_high.high;
    });
}

// The three bands at one position: the SRC's, the PVS's, and the part of the PVS's that is the SRC's.
struct Position {
    float original[BANDS], processed[BANDS], restored[BANDS];

    __device__ Position(Plane<const float> src, Plane<const float> pvs, int x, int y, float same_direction,
                        float gain_limit) {
        for (int band = 0; band < BANDS; ++band) {
            original[band] = src(x, y + band * (src.height / BANDS));
            processed[band] = pvs(x, y + band * (src.height / BANDS));
        }
        const float *o = original, *t = processed, product = o[0] * t[0] + o[1] * t[1];
        const float lengths = (o[0] * o[0] + o[1] * o[1]) * (t[0] * t[0] + t[1] * t[1]);
        const float gain = product >= 0 && product * product >= same_direction * lengths ? gain_limit : 1;
        for (int band = 0; band < BANDS; ++band)
            restored[band] = fminf(fmaxf(t[band], fminf(gain * o[band], 0)), fmaxf(gain * o[band], 0));
    }
};

// Sums, inside the margins, the cubes of the PVS's restored detail that its added detail leaves visible, and of the
// SRC's detail. With `square_steps`, the square in the latter is rounded up to that many in a squared level.
__global__ void detail_cubes(const float* src_bands, const float* pvs_bands, int columns, int rows, int margin_x,
                             int margin_y, const float* weights, double mask_tap, double same_direction,
                             double gain_limit, double square_steps, double* partials) {
    __shared__ float added[TILE + 2][TILE + 2];
    const auto src = plane_of(src_bands, columns, BANDS * rows), pvs = plane_of(pvs_bands, columns, BANDS * rows);
    const int left = tile_left(), top = tile_top();
    const auto position = [&](int x, int y) {
        return Position(src, pvs, mirrored(margin_x + x, columns, true), mirrored(margin_y + y, rows, true),
                        float(same_direction), float(gain_limit));
    };
    fill_together(TILE + 2, TILE + 2, [&](int x, int y) {
        const Position at = position(left + x - 1, top + y - 1);
        added[y][x] = 0;
        for (int band = 0; band < BANDS; ++band)
            added[y][x] += weights[band] * fabsf(at.processed[band] - at.restored[band]);
    });
    const float steps = float(square_steps);
    double cubes[2 * BANDS] = {};
    for_each_pixel(columns - 2 * margin_x, rows - 2 * margin_y, [&](int x, int y) {
        float around = added[y - top + 1][x - left + 1];
        for (int cell = 0; cell < 9; ++cell) around += added[y - top + cell / 3][x - left + cell % 3];
        const Position at = position(x, y);
#pragma unroll
        for (int band = 0; band < BANDS; ++band) {
            const float visible = fmaxf(weights[band] * fabsf(at.restored[band]) - float(mask_tap) * around, 0);
            const float square = at.original[band] * at.original[band];
            cubes[band] += visible * visible * visible;
            cubes[BANDS + band] += fabsf(at.original[band]) * (steps ? (floorf(square * steps) + 1) / steps : square);
        }
    });
    write_partials(cubes, partials);
}
