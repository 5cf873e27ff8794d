#include "common.cuh"

struct Colour {
    float a, b, c;

    __device__ float mixed(const float* weights) const {
        return fmaf(weights[0], a, fmaf(weights[1], b, weights[2] * c));
    }
    __device__ Colour times(const float* matrix) const { return {mixed(matrix), mixed(matrix + 3), mixed(matrix + 6)}; }
};

constexpr int OCTAVES = 64, STEP_BITS = 10;

struct alignas(8) Step {
    float start, rise;
};

// A row of `curve_tables`. Powers in single precision would be too coarse for PQ, and in double too slow.
struct Curve {
    const Step* steps;

    __device__ float operator()(float value) const {
        constexpr int FRACTION_BITS = 23 - STEP_BITS, LEAST = (127 - OCTAVES) << 23, PARTS = 1 << FRACTION_BITS;
        const int bits = max(__float_as_int(fminf(value, 1.0f)), LEAST) - LEAST;
        const Step step = steps[bits >> FRACTION_BITS];
        return fmaf(float(bits & (PARTS - 1)) * (1.0f / PARTS), step.rise, step.start);
    }
    __device__ Colour operator()(Colour colour) const {
        return {(*this)(colour.a), (*this)(colour.b), (*this)(colour.c)};
    }
};

template <typename Sample>
__global__ void delta_e_itp(const Sample* src_y, const Sample* src_cb, const Sample* src_cr, const Sample* pvs_y,
                            const Sample* pvs_cb, const Sample* pvs_cr, int width, int height, int step_x, int step_y,
                            const double* to_rgb, const float* matrices, const float* curves, int hlg,
                            double* partials) {
    __shared__ float rgb[12];
    fill_together(12, 1, [&](int k, int) { rgb[k] = float(to_rgb[k]); });
    const float *to_lms = matrices, *to_itp = matrices + 9, *to_luminance = matrices + 18;
    const auto curve = [&](int row) {
        return Curve{reinterpret_cast<const Step*>(curves) + row * ((OCTAVES + 1) << STEP_BITS)};
    };
    const Curve to_light = curve(0), hlg_gain = curve(1), to_pq = curve(2);
    const int chroma_width = subsampled(width + step_x - 1, step_x);
    const int chroma_height = subsampled(height + step_y - 1, step_y);

    const auto lms_signals = [&](const Sample* luma, const Sample* cb, const Sample* cr, int x, int y) {
        const auto chroma = [&](const Sample* stack) {
            return float(plane_of(stack, chroma_width, chroma_height)(subsampled(x, step_x), subsampled(y, step_y)));
        };
        const Colour codes = {float(plane_of(luma, width, height)(x, y)), chroma(cb), chroma(cr)};
        const Colour light = to_light(
            Colour{codes.mixed(rgb) + rgb[3], codes.mixed(rgb + 4) + rgb[7], codes.mixed(rgb + 8) + rgb[11]});
        const float gain = hlg ? hlg_gain(light.mixed(to_luminance)) : 1.0f;
        const Colour lms = light.times(to_lms);
        return to_pq(Colour{gain * lms.a, gain * lms.b, gain * lms.c});
    };
    float sums[1] = {};
    for_each_pixel(width, height, [&](int x, int y) {
        const Colour src = lms_signals(src_y, src_cb, src_cr, x, y), pvs = lms_signals(pvs_y, pvs_cb, pvs_cr, x, y);
        const Colour itp = Colour{src.a - pvs.a, src.b - pvs.b, src.c - pvs.c}.times(to_itp);
        sums[0] += sqrtf(itp.a * itp.a + itp.b * itp.b + itp.c * itp.c);
    });
    write_partials(sums, partials);
}
