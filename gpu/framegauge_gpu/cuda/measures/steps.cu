#include "common.cuh"

// Punchihewa (5.1), (5.4) and (5.9): the numerators of B1 to B4.
template <typename Sample>
__global__ void step_sums(const Sample* src, const Sample* pvs, int width, int height,
                          const uint8* column_is_boundary, const uint8* row_is_boundary, int64* totals) {
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    int64 sums[4] = {};
    const auto add = [&](int src_step, int pvs_step, int is_boundary) {
        const int grown = abs(pvs_step) > abs(src_step) ? abs(pvs_step) : 0, error = abs(pvs_step - src_step);
        sums[0] += grown * is_boundary;
        sums[1] += error * is_boundary;
        sums[2] += grown;
        sums[3] += error;
    };
    for_each_pixel(width, height, [&](int x, int y) {
        if (x + 1 < width) add(a(x + 1, y) - a(x, y), b(x + 1, y) - b(x, y), column_is_boundary[x]);
        if (y + 1 < height) add(a(x, y + 1) - a(x, y), b(x, y + 1) - b(x, y), row_is_boundary[y]);
    });
    add_to_totals(sums, totals);
}
