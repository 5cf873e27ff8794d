#include "common.cuh"
#include "means.cuh"

// A block takes `boxes` boxes of one row. Each thread sums down a column, so that a warp reads along the picture's
// rows, and then one thread for each box adds up its columns. A box that is wider than the block is alone in it.
template <typename Sample>
__global__ void box_means(const Sample* planes, int width, int height, int depth, int steps, int box_x, int box_y,
                          int boxes, int columns, uint16* means) {
    __shared__ int64 sums[THREADS];
    const auto plane = plane_of(planes, width, height);
    const int rank = thread_rank(), first = blockIdx.x * boxes, count = min(boxes, columns - first);
    int64 sum = 0;
    for (int x = first * box_x + rank; x < (first + count) * box_x; x += THREADS) {
        const Sample* column = &plane(x, blockIdx.y * box_y);
#pragma unroll 8
        for (int row = 0; row < box_y; ++row) sum += column[row * width];
    }
    sums[rank] = sum;
    __syncthreads();
    if (rank >= count) return;
    int64 total = 0;
    for (int x = 0; x < min(box_x, THREADS); ++x) total += sums[rank * box_x + x];
    plane_of(means, columns, gridDim.y)(first + rank, blockIdx.y) = fine_mean(total, box_x * box_y, depth, steps);
}

// blockIdx.x is a row of `these`, and each warp takes one row of `those` to it.
template <typename Short>
__global__ void cross_products(const Short* these, const Short* those, int others, int length, double* products) {
    const int other = blockIdx.y * WARPS + threadIdx.y;
    if (other >= others) return;
    const Short *a = these + int64(blockIdx.x) * length, *b = those + int64(other) * length;
    int64 sum = 0;
    for (int index = threadIdx.x; index < length; index += WARP) sum += int64(a[index]) * b[index];
    sum = warp_sum(sum);
    if (threadIdx.x == 0) products[int64(blockIdx.x) * others + other] = double(sum);
}
