#include "common.cuh"
#include "means.cuh"

// A warp takes one row of one strip, so that it reads along the row. blockIdx.y is the strip.
template <typename Sample>
__global__ void row_means(const Sample* planes, int width, int height, int depth, int steps, uint16* means) {
    const int y = blockIdx.x * WARPS + threadIdx.y, strips = gridDim.y, columns = width / strips;
    if (y >= height) return;
    const Sample* row = &plane_of(planes, width, height)(blockIdx.y * columns, y);
    int64 total = 0;
    for (int x = threadIdx.x; x < columns; x += WARP) total += row[x];
    total = warp_sum(total);
    if (threadIdx.x == 0) plane_of(means, height, strips)(y, blockIdx.y) = fine_mean(total, columns, depth, steps);
}
