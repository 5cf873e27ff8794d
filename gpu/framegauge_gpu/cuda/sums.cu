#include "common.cuh"

// The block's sum of one row of `partials`, in its first thread, in an order that depends only on the row's length.
__device__ inline double row_sum(const double* partials, int64 row, int length) {
    double sums[1] = {};
    for (int index = thread_rank(); index < length; index += THREADS) sums[0] += partials[row * length + index];
    return block_sums(sums);
}

__global__ void sum_partials(const double* partials, int length, double times, double plus, double* totals) {
    const double total = row_sum(partials, blockIdx.x, length);
    if (thread_rank() == 0) totals[blockIdx.x] = total * times + plus;
}

__global__ void sum_ratios(const double* partials, int length, double* ratios) {
    const int64 first = int64(blockIdx.z) * (gridDim.x + 1);
    const double above = row_sum(partials, first + blockIdx.x, length);
    const double below = row_sum(partials, first + gridDim.x, length);
    if (thread_rank() == 0) ratios[blockIdx.x * gridDim.z + blockIdx.z] = above / below;
}
