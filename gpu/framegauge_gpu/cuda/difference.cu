#include "common.cuh"

template <typename Sample>
__global__ void squared_error(const Sample* src, const Sample* pvs, int width, int height, int64* totals) {
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    int64 sums[1] = {};
    for_each_pixel(width, height, [&](int x, int y) {
        const int64 difference = int(a(x, y)) - int(b(x, y));
        sums[0] += difference * difference;
    });
    add_to_totals(sums, totals);
}
