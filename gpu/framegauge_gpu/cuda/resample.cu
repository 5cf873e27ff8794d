#include "common.cuh"

// Each cell is a weighted sum of the samples under it. The taps are (cells, taps) tables from `area_taps`.
template <typename Sample>
__global__ void area_reduce(const Sample* planes, int width, int height, const int* rows, const int* row_weights,
                            int row_taps, const int* columns, const int* column_weights, int column_taps, int shift,
                            int new_width, int new_height, uint8* reduced) {
    const auto plane = plane_of(planes, width, height);
    const auto cells = plane_of(reduced, new_width, new_height);
    for_each_pixel(new_width, new_height, [&](int x, int y) {
        int64 cell = int64(1) << (shift - 1);
        for (int down = y * row_taps; down < (y + 1) * row_taps; ++down) {
            int strip = 0;
            for (int across = x * column_taps; across < (x + 1) * column_taps; ++across)
                strip += plane(columns[across], rows[down]) * column_weights[across];
            cell += int64(strip) * row_weights[down];
        }
        cells(x, y) = uint8(min(int(cell >> shift), 255));
    });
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
    for_each_pixel(width, height, [&](int x, int y) { full(x, y) = plane(x / step_x, y / step_y); });
}
