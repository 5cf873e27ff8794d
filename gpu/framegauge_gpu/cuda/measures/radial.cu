#include "common.cuh"

// Cuts squares out of each frame, as cuFFT wants them. blockIdx.y runs through all the squares, one below the other.
template <typename Sample>
__global__ void cut_squares(const Sample* planes, int width, int height, const int* origins, int count, int side,
                            float* squares) {
    const auto plane = plane_of(planes, width, height);
    const auto stacked = plane_of(squares, side, count * side);
    const int square = tile_top() / side;  // a side is a whole number of tiles
    const int left = origins[2 * square + 1], top = origins[2 * square] - square * side;
    for_each_pixel(side, count * side, [&](int x, int y) { stacked(x, y) = plane(left + x, top + y); });
}

// T1A1.5/93-153, equation 1. A warp takes one ring of one square; `members` and `weights` are from `rings`.
__global__ void ring_means(const float* spectra, int side, const int* members, const float* weights, int bins,
                           int ring_length, double* means) {
    const int bin = blockIdx.x * WARPS + threadIdx.y, stored = side / 2 + 1;
    if (bin >= bins) return;
    const int64 square = int64(blockIdx.z) * gridDim.y + blockIdx.y;
    const auto magnitude = [&](int row, int column) {
        const float* value = spectra + 2 * ((square * side + row) * stored + column);
        return sqrtf(value[0] * value[0] + value[1] * value[1]);
    };
    float sum = 0;
    for (int member = bin * ring_length + threadIdx.x; member < (bin + 1) * ring_length; member += WARP) {
        if (weights[member] == 0) break;
        const int row = members[member] / bins, column = members[member] % bins;
        sum += weights[member] * (magnitude(row, column) + magnitude((side - row) % side, column));
    }
    sum = warp_sum(sum);
    if (threadIdx.x == 0) means[square * bins + bin] = sum;
}
