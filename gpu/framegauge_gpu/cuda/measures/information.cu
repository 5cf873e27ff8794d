#include "common.cuh"

// A plane whose samples stand for their entries in a table. A damaged file can hold samples past its end.
template <typename T>
struct LookedUp {
    Plane<T> plane;
    const double* levels;
    int count;

    __device__ double operator()(int x, int y) const { return levels[min(int(plane(x, y)), count - 1)]; }
};

// The sum and the sum of squares, measured from the first value so that an even picture deviates by exactly 0.
template <typename Image>
__device__ inline void write_moments(int width, int height, Image image, double* partials) {
    const double first = image(0, 0);
    double sums[2] = {};
    for_each_pixel(width, height, [&](int x, int y) {
        const double value = image(x, y) - first;
        sums[0] += value;
        sums[1] += value * value;
    });
    write_partials(sums, partials);
}

template <typename Sample>
__global__ void edge_moments(const Sample* planes, int width, int height, const double* levels, int count,
                             double* partials) {
    const LookedUp<const Sample> p = {plane_of(planes, width, height), levels, count};
    const auto magnitude = [&](int x, int y) {
        const auto across_at = [&](int dy) { return p(x + 2, y + dy) - p(x, y + dy); };
        const auto down_at = [&](int dx) { return p(x + dx, y + 2) - p(x + dx, y); };
        const double across = across_at(0) + 2 * across_at(1) + across_at(2);
        const double down = down_at(0) + 2 * down_at(1) + down_at(2);
        return sqrt(across * across + down * down);
    };
    write_moments(width - 2, height - 2, magnitude, partials);
}

template <typename Sample>
__global__ void change_moments(const Sample* now, const Sample* before, int width, int height, const double* levels,
                               int count, double* partials) {
    const LookedUp<const Sample> a = {plane_of(now, width, height), levels, count};
    const LookedUp<const Sample> b = {plane_of(before, width, height), levels, count};
    write_moments(width, height, [&](int x, int y) { return a(x, y) - b(x, y); }, partials);
}
