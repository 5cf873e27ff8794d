// A block makes 32 columns of `tile_rows` rows. It scales the input rows under them along their length, into
// shared memory, and then scales that strip down its columns. The taps are the definition's tables.

#include "common.cuh"

constexpr int STRIP_ROWS = 128;  // scale.py fits `tile_rows` to this
constexpr int ACROSS_BITS = 14, DOWN_BITS = 12;
constexpr int ROWS_AT_ONCE = 4;  // that share each load of a tap

template <typename Sample, typename NewSample>
__global__ void resize(const Sample* planes, int width, int height, int depth, const int* first_column,
                       const int* across, int across_taps, const int* first_row, const int* down, int down_taps,
                       int bits, int tile_rows, int new_width, int new_height, int new_depth, NewSample* resized) {
    __shared__ int strip[STRIP_ROWS][WARP];
    const auto plane = plane_of(planes, width, height);
    const int x = min(tile_left() + int(threadIdx.x), new_width - 1);
    const int top = blockIdx.y * tile_rows, bottom = min(top + tile_rows, new_height);
    const int strip_top = first_row[top], strip_rows = first_row[bottom - 1] + down_taps - strip_top;

    for (int row = threadIdx.y * ROWS_AT_ONCE; row < strip_rows; row += WARPS * ROWS_AT_ONCE) {
        const Sample* inputs[ROWS_AT_ONCE];
        int sums[ROWS_AT_ONCE] = {};
#pragma unroll
        for (int k = 0; k < ROWS_AT_ONCE; ++k) inputs[k] = &plane(first_column[x], min(strip_top + row + k, height - 1));
        for (int tap = 0; tap < across_taps; ++tap) {
            const int weight = across[tap * new_width + x];
#pragma unroll
            for (int k = 0; k < ROWS_AT_ONCE; ++k) sums[k] += weight * inputs[k][tap];
        }
#pragma unroll
        for (int k = 0; k < ROWS_AT_ONCE; ++k)
            strip[row + k][threadIdx.x] = min(sums[k] >> (depth + ACROSS_BITS - bits), (1 << bits) - 1);
    }
    __syncthreads();

    if (tile_left() + threadIdx.x >= new_width) return;
    const auto out = plane_of(resized, new_width, new_height);
    const int shift = bits + DOWN_BITS - new_depth;
    for (int y = top + threadIdx.y; y < bottom; y += WARPS) {
        // Counted from mid-grey, since at 16 bits an overshoot past white would not fit in an int.
        uint32 sum = (1u << (shift - 1)) - (1u << (bits + DOWN_BITS - 1));
        const int row = first_row[y] - strip_top;
        for (int tap = 0; tap < down_taps; ++tap)
            sum += uint32(down[tap * new_height + y]) * uint32(strip[row + tap][threadIdx.x]);
        out(x, y) = NewSample(clamped((int(sum) >> shift) + (1 << (new_depth - 1)), 0, (1 << new_depth) - 1));
    }
}
