// CIEDE2000, in float32. As on the CPU, hues are unit vectors.
#include "common.cuh"

// The launcher's table.
struct Constants {
    float red_v, green_u, green_v, blue_u, knee, slope, offset, gamma, lab_knee, lab_slope, k_l, k_c, k_h, to_xyz[3][3];
};

struct Lab {
    float l, a, b;
};

// As a complex number.
struct Hue {
    float cos, sin;

    __device__ Hue operator*(Hue other) const {
        return {cos * other.cos - sin * other.sin, sin * other.cos + cos * other.sin};
    }
};

__device__ inline float length(float a, float b) { return sqrtf(a * a + b * b); }

__device__ inline Lab lab_of(float luma, float cb, float cr, const Constants& k) {
    const float y = (luma - 16) * (1.0f / 219), u = (cb - 128) * (1.0f / 224), v = (cr - 128) * (1.0f / 224);
    const auto light = [&](float signal) {
        return signal > k.knee ? exp2f(k.gamma * log2f((signal + k.offset) / (1 + k.offset))) : signal / k.slope;
    };
    const float red = light(y + k.red_v * v), green = light(y + k.green_u * u + k.green_v * v);
    const float blue = light(y + k.blue_u * u);
    const auto compressed = [&](const float* mix) {
        const float value = mix[0] * red + mix[1] * green + mix[2] * blue;
        return value > k.lab_knee ? cbrtf(value) : k.lab_slope * value + 16.0f / 116;
    };
    const float fx = compressed(k.to_xyz[0]), fy = compressed(k.to_xyz[1]), fz = compressed(k.to_xyz[2]);
    return {116 * fy - 16, 500 * (fx - fy), 200 * (fy - fz)};
}

__device__ inline float saturation(float chroma) {
    const float ratio = chroma * (1.0f / 25), cube = ratio * ratio * ratio, seventh = cube * cube * ratio;
    return sqrtf(seventh / (seventh + 1));
}

__device__ inline float difference(Lab p, Lab q, const Constants& k) {
    constexpr float DEGREE = 0.017453293f;
    constexpr Hue LESS_30{0.8660254f, -0.5f}, MORE_6{0.9945219f, 0.10452846f}, LESS_63{0.4539905f, -0.8910065f};
    constexpr Hue LESS_275{0.08715574f, 0.9961947f};
    const float stretch = 1.5f - saturation((length(p.a, p.b) + length(q.a, q.b)) / 2) / 2;
    p.a *= stretch, q.a *= stretch;
    const float c1 = length(p.a, p.b), c2 = length(q.a, q.b), chroma = (c1 + c2) / 2, grey = (p.l + q.l) / 2 - 50;
    const Hue between{p.a * c2 + q.a * c1, p.b * c2 + q.b * c1};
    const float scale = 1 / fmaxf(length(between.cos, between.sin), 1e-8f);
    const Hue hue{between.cos * scale, between.sin * scale}, twice = hue * hue, from_blue = hue * LESS_275;
    const float t = 1 - 0.17f * (hue * LESS_30).cos + 0.24f * twice.cos + 0.32f * (twice * hue * MORE_6).cos -
                    0.20f * (twice * twice * LESS_63).cos;
    const float away = atan2f(from_blue.sin, from_blue.cos) * (1 / (25 * DEGREE));
    const float rotation = -2 * saturation(chroma) * sinf(60 * DEGREE * expf(-away * away));
    const float da = q.a - p.a, db = q.b - p.b, turn = sqrtf(fmaxf(da * da + db * db - (c2 - c1) * (c2 - c1), 0));
    const float dl = (q.l - p.l) / (k.k_l * (1 + 0.015f * grey * grey / sqrtf(20 + grey * grey)));
    const float dc = (c2 - c1) / (k.k_c * (1 + 0.045f * chroma));
    const float dh = (p.a * q.b < q.a * p.b ? -turn : turn) / (k.k_h * (1 + 0.015f * chroma * t));
    return sqrtf(dl * dl + dc * dc + dh * dh + rotation * dc * dh);
}

template <typename Sample>
__global__ void sum_differences(const Sample* src_y, const Sample* src_cb, const Sample* src_cr, const Sample* pvs_y,
                                const Sample* pvs_cb, const Sample* pvs_cr, int width, int height, int depth,
                                int step_x, int step_y, const float* constants, double* partials) {
    const Constants& k = *reinterpret_cast<const Constants*>(constants);
    const float level = 1.0f / (1 << (depth - 8));
    const int across = (width + step_x - 1) / step_x, down = (height + step_y - 1) / step_y;
    float sums[1] = {};
    for_each_pixel(width, height, [&](int x, int y) {
        const auto chroma = [&](const Sample* stack) { return plane_of(stack, across, down)(x / step_x, y / step_y); };
        const auto lab = [&](const Sample* luma, const Sample* cb, const Sample* cr) {
            return lab_of(plane_of(luma, width, height)(x, y) * level, chroma(cb) * level, chroma(cr) * level, k);
        };
        sums[0] += difference(lab(src_y, src_cb, src_cr), lab(pvs_y, pvs_cb, pvs_cr), k);
    });
    write_partials(sums, partials);
}
