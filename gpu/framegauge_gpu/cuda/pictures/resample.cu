#include "common.cuh"

constexpr int CELLS = TILE / WARPS;  // of one thread, which share each load of a column's weight

// Each cell is a weighted sum of the samples under it. The taps are from `area_taps`, as (taps, cells) tables.
template <typename Sample>
__global__ void area_reduce(const Sample* planes, int width, int height, const int* rows, const int* row_weights,
                            int row_taps, const int* columns, const int* column_weights, int column_taps, int shift,
                            int new_width, int new_height, uint8* reduced) {
    const auto plane = plane_of(planes, width, height);
    const int x = tile_left() + threadIdx.x, top = tile_top() + threadIdx.y * CELLS;
    if (x >= new_width || top >= new_height) return;
    int64 cells[CELLS] = {};
    for (int down = 0; down < row_taps; ++down) {
        const auto row_tap = [&](int k) { return down * new_height + min(top + k, new_height - 1); };
        const Sample* lines[CELLS];
        int sums[CELLS] = {};
#pragma unroll
        for (int k = 0; k < CELLS; ++k) lines[k] = &plane(0, rows[row_tap(k)]);
        for (int across = x; across < column_taps * new_width; across += new_width) {
            const int column = columns[across], weight = column_weights[across];
#pragma unroll
            for (int k = 0; k < CELLS; ++k) sums[k] += lines[k][column] * weight;
        }
#pragma unroll
        for (int k = 0; k < CELLS; ++k) cells[k] += int64(sums[k]) * row_weights[row_tap(k)];
    }
    const auto out = plane_of(reduced, new_width, new_height);
#pragma unroll
    for (int k = 0; k < CELLS; ++k)
        if (top + k < new_height) out(x, top + k) = uint8(min(int((cells[k] + (1 << (shift - 1))) >> shift), 255));
}

__global__ void round_to_8_bit(const uint16* planes, int width, int height, int shift, uint8* narrow) {
    const auto plane = plane_of(planes, width, height);
    const auto rounded = plane_of(narrow, width, height);
    for_each_pixel(width, height, [&](int x, int y) {
        rounded(x, y) = uint8(min((plane(x, y) + (1 << (shift - 1))) >> shift, 255));
    });
}

template <typename Sample>
__global__ void repeat_chroma(const Sample* planes, int columns, int rows, int step_x, int step_y, int width,
                              int height, Sample* repeated) {
    const auto plane = plane_of(planes, columns, rows);
    const auto full = plane_of(repeated, width, height);
    for_each_pixel(width, height, [&](int x, int y) {
        full(x, y) = plane(subsampled(x, step_x), subsampled(y, step_y));
    });
}
