#include "common.cuh"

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
