#include "common.cuh"
#include "vmaf/lowpass.cuh"

// The sum and the sum of squares of the difference, inside a border.
template <typename Sample>
__global__ void difference_sums(const Sample* now, const Sample* before, int width, int height, int border,
                                int64* totals) {
    const auto a = plane_of(now, width, height), b = plane_of(before, width, height);
    int64 sums[2] = {};
    for_each_pixel(width - 2 * border, height - 2 * border, [&](int x, int y) {
        const int64 difference = int(a(x + border, y + border)) - int(b(x + border, y + border));
        sums[0] += difference;
        sums[1] += difference * difference;
    });
    add_to_totals(sums, totals);
}

constexpr int RADIUS = 2, RUN = TILE / WARPS;

// The sum of the smoothed difference's magnitude. `taps` go from an end to the centre. A thread filters across the rows
// that RUN pixels of one column need, and then down.
template <typename Sample>
__global__ void smoothed_change(const Sample* now, const Sample* before, int width, int height, const float* taps,
                                double* partials) {
    __shared__ float differences[TILE + 2 * RADIUS][TILE + 2 * RADIUS];
    const auto a = plane_of(now, width, height), b = plane_of(before, width, height);
    const int left = tile_left(), top = tile_top(), x = threadIdx.x, y = threadIdx.y * RUN;
    fill_together(TILE + 2 * RADIUS, TILE + 2 * RADIUS, [&](int across, int down) {
        const int column = mirrored(left + across - RADIUS, width), row = mirrored(top + down - RADIUS, height);
        differences[down][across] = int(a(column, row)) - int(b(column, row));
    });
    const float far = taps[0], near = taps[1], centre = taps[2];
    const auto smooth = [&](const float* v) { return fmaf(centre, v[2], fmaf(near, v[1] + v[3], far * (v[0] + v[4]))); };
    float rows[RUN + 2 * RADIUS], sum[1] = {};
#pragma unroll
    for (int k = 0; k < RUN + 2 * RADIUS; ++k) rows[k] = smooth(&differences[y + k][x]);
#pragma unroll
    for (int k = 0; k < RUN; ++k)
        if (a.holds(left + x, top + y + k)) sum[0] += fabsf(smooth(rows + k));
    write_partials(sum, partials);
}
