#include "common.cuh"

// One block sums one row of `partials`, in an order that depends only on the row's length.
__global__ void sum_partials(const double* partials, int length, double* totals) {
    const double* row = partials + int64(blockIdx.x) * length;
    double sums[1] = {};
    for (int index = thread_rank(); index < length; index += THREADS) sums[0] += row[index];
    const double total = block_sums(sums);
    if (thread_rank() == 0) totals[blockIdx.x] = total;
}
