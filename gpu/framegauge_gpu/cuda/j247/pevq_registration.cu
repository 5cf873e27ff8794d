#include "common.cuh"
#include "sobel.cuh"

// J.247 (B-5 to B-19): the sum and the sum of squares of the picture, its diagonal difference and its Sobel edges.
__global__ void aspect_sums(const uint8* planes, int width, int height, int border, double* partials) {
    const auto plane = plane_of(planes, width, height);
    const int columns = width - 2 * border, rows = height - 2 * border;
    double sums[6] = {};
    for_each_pixel(columns, rows, [&](int x, int y) {
        const auto at = [&](int dx, int dy) { return int(plane(border + x + dx, border + y + dy)); };
        const int diagonal = x + 3 < columns && y + 3 < rows ? at(0, 0) - at(3, 3) : 0;
        const int power = Sobel(plane, border + x, border + y).power();
        sums[0] += at(0, 0), sums[1] += at(0, 0) * at(0, 0);
        sums[2] += diagonal, sums[3] += diagonal * diagonal;
        sums[4] += sqrt(double(power)), sums[5] += power;
    });
    write_partials(sums, partials);
}

constexpr int NUDGES = 9;

// Thesis (3.10). blockIdx.z is the pair, and `nudges` holds each one's dx and dy.
__global__ void nudge_errors(const uint8* src, const uint8* pvs, const int64* src_rows, const int64* pvs_rows,
                             int width, int height, int border, const int* nudges, int64* totals) {
    const Plane<const uint8> a = {src + src_rows[blockIdx.z] * width * height, width, height};
    const Plane<const uint8> b = {pvs + pvs_rows[blockIdx.z] * width * height, width, height};
    int64 sums[NUDGES] = {};
    for_each_pixel(width - 2 * border, height - 2 * border, [&](int x, int y) {
        const int source = a(border + x, border + y);
        for (int k = 0; k < NUDGES; ++k) {
            const int difference = b(border + x + nudges[2 * k], border + y + nudges[2 * k + 1]) - source;
            sums[k] += difference * difference;
        }
    });
    add_to_totals(sums, totals);
}

// Thesis (3.11).
__global__ void nudge(const uint8* planes, int width, int height, const int64* choices, const int* nudges,
                      uint8* nudged) {
    const auto plane = plane_of(planes, width, height);
    const auto moved = plane_of(nudged, width, height);
    const int* by = nudges + 2 * choices[blockIdx.z];
    for_each_pixel(width, height, [&](int x, int y) { moved(x, y) = plane.nearest(x + by[0], y + by[1]); });
}
