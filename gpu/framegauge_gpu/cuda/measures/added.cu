#include "common.cuh"

// As in reference/added.py
constexpr int BLOCK = 8;
constexpr float GAIN_ALLOWED = 1.25f;

// The sum over the BLOCK lanes that share a block, in the first of them.
__device__ inline float across_block(float value) {
    for (int offset = BLOCK / 2; offset > 0; offset /= 2) value += __shfl_down_sync(ALL_LANES, value, offset);
    return value;
}

// Each thread sums down one column of a row of blocks, so that a warp reads along the picture's rows.
// `masking` and `most` are squares, in the samples' own levels.
template <typename Sample>
__global__ void added_steps(const Sample* src, const Sample* pvs, int width, int height, float masking, float most,
                            int every, double* partials) {
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    const int x = tile_left() + threadIdx.x, top = (blockIdx.y * WARPS + threadIdx.y) * every * BLOCK;
    const int rows = x < width - 1 ? clamped(height - 1 - top, 0, BLOCK) : 0;
    float added = 0, squares = 0, across_sum = 0, down_sum = 0;
    for (int y = top; y < top + rows; ++y) {
        const int own = a(x, y), other = b(x, y);
        const int across = a(x + 1, y) - own, down = a(x, y + 1) - own;
        const float more_across = fmaxf(abs(b(x + 1, y) - other) - GAIN_ALLOWED * abs(across), 0);
        const float more_down = fmaxf(abs(b(x, y + 1) - other) - GAIN_ALLOWED * abs(down), 0);
        added += more_across * more_across + more_down * more_down;
        squares += float(across) * across + float(down) * down;
        across_sum += across;
        down_sum += down;
    }
    const float share = 1.0f / max(rows * min(BLOCK, width - 1 - x), 1);
    const float across = across_block(across_sum) * share, down = across_block(down_sum) * share;
    const float variances = across_block(squares) * share - across * across - down * down;
    const float masked = across_block(added) / (1 + fmaxf(variances, 0) / (2 * masking));
    const float sums[1] = {threadIdx.x % BLOCK == 0 ? fminf(masked, 2 * most / share) : 0};
    write_partials(sums, partials);
}
