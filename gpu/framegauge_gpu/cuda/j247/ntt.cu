#include "common.cuh"
#include "sobel.cuh"
#include "block_error.cuh"

// J.247 (A-1). Of the four neighbours, the least and the greatest cannot be the median of five.
__global__ void cross_median(const uint8* planes, int width, int height, uint8* medians) {
    const auto plane = plane_of(planes, width, height);
    const auto filtered = plane_of(medians, width, height);
    for_each_pixel(width, height, [&](int x, int y) {
        const int left = plane.nearest(x - 1, y), right = plane.nearest(x + 1, y);
        const int above = plane.nearest(x, y - 1), below = plane.nearest(x, y + 1);
        const int a = max(min(left, right), min(above, below)), b = min(max(left, right), max(above, below));
        filtered(x, y) = uint8(clamped(plane(x, y), min(a, b), max(a, b)));
    });
}

// J.247 (A-6, A-7): the sums of SI_r on horizontal and vertical edges, and on all others.
__global__ void edge_energies(const uint8* planes, int width, int height, int least, double tangent,
                              double* partials) {
    const auto plane = plane_of(planes, width, height);
    double sums[2] = {};
    for_each_pixel(width - 2, height - 2, [&](int x, int y) {
        const Sobel gradient(plane, x + 1, y + 1);
        if (gradient.power() < least * least) return;
        const double strength = sqrt(double(gradient.power()));
        if (gradient.near_an_axis(tangent)) sums[0] += strength;
        else sums[1] += strength;
    });
    write_partials(sums, partials);
}

// J.247 (A-9).
__global__ void block_motion(const uint8* now, const uint8* before, int width, int height, int side, double* means) {
    const auto a = plane_of(now, width, height), b = plane_of(before, width, height);
    const auto blocks = plane_of(means, width / side, height / side);
    for_each_pixel(blocks.width, blocks.height, [&](int x, int y) {
        blocks(x, y) = double(block_error(a, b, x, y, side)) / (side * side);
    });
}

// J.247 (A-10 to A-12), a block for each frame. The tenth that differ most are found by bisection, with no sort.
__global__ void moving_energy(const double* src_motion, const double* pvs_motion, int blocks, int side,
                              double* energies, double* deviations) {
    const double *src = frame_of(src_motion, blocks), *pvs = frame_of(pvs_motion, blocks);
    const auto total_of = [&](auto term) {
        double sum = 0;
        for (int block = thread_rank(); block < blocks; block += THREADS) sum += term(block);
        return block_total(sum);
    };
    const auto meb = [&](int block) { return (src[block] - pvs[block]) / fmax(src[block], 1.0); };
    const auto rank = [&](int block) { return int64(fabs(src[block] - pvs[block]) * side * side) * blocks - block; };
    const int tenth = (blocks + 9) / 10;
    int64 cut = -blocks;
    for (int64 too_high = int64(255 * 255) * side * side * blocks + 1; too_high - cut > 1;) {
        const int64 middle = cut + (too_high - cut) / 2;
        if (total_of([&](int block) { return rank(block) >= middle; }) >= tenth) cut = middle;
        else too_high = middle;
    }
    const double mean = total_of([&](int block) { return rank(block) >= cut ? meb(block) : 0.0; }) / tenth;
    const double squares = total_of([&](int block) { return meb(block) * meb(block); });
    const double spread = total_of([&](int block) {
        return rank(block) >= cut ? (meb(block) - mean) * (meb(block) - mean) : 0.0;
    });
    if (thread_rank() > 0) return;
    energies[blockIdx.z] = sqrt(squares) / blocks;
    deviations[blockIdx.z] = sqrt(spread / tenth);
}
