#include "common.cuh"
#include "means.cuh"

template <typename Sample>
__global__ void box_means(const Sample* planes, int width, int height, int depth, int steps, int box_x, int box_y,
                          int columns, int rows, uint16* means) {
    const auto plane = plane_of(planes, width, height);
    const auto thumbnail = plane_of(means, columns, rows);
    for_each_pixel(columns, rows, [&](int x, int y) {
        int64 total = 0;
        for (int row = y * box_y; row < (y + 1) * box_y; ++row)
            for (int column = x * box_x; column < (x + 1) * box_x; ++column) total += plane(column, row);
        thumbnail(x, y) = fine_mean(total, box_x * box_y, depth, steps);
    });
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
