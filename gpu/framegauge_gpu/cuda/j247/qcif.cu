#include "common.cuh"

// J.247 C.4.1.1, without its division.
__global__ void sum_blocks(const uint8* planes, int width, int height, int side, int* sums) {
    const auto plane = plane_of(planes, width, height);
    const auto blocks = plane_of(sums, width / side, height / side);
    for_each_pixel(blocks.width, blocks.height, [&](int x, int y) {
        int sum = 0;
        for (int row = y * side; row < (y + 1) * side; ++row)
            for (int column = x * side; column < (x + 1) * side; ++column) sum += plane(column, row);
        blocks(x, y) = sum;
    });
}

// J.247 C.5. The taps are from `bilinear_taps`: two samples, and the second one's weight out of twice the new side.
__global__ void resize_bilinear(const uint8* planes, int width, int height, const int* left, const int* right,
                                const int* across, const int* above, const int* below, const int* down, int new_width,
                                int new_height, uint8* resized) {
    const auto plane = plane_of(planes, width, height);
    const auto cells = plane_of(resized, new_width, new_height);
    const int whole = 4 * new_width * new_height;
    for_each_pixel(new_width, new_height, [&](int x, int y) {
        const auto line = [&](int column) {
            return plane(column, above[y]) * (2 * new_height - down[y]) + plane(column, below[y]) * down[y];
        };
        const int cell = line(left[x]) * (2 * new_width - across[x]) + line(right[x]) * across[x];
        cells(x, y) = uint8((cell + whole / 2) / whole);
    });
}
