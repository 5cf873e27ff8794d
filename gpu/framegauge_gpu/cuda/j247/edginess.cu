#include "common.cuh"

// Positions count from the corner of the area inside the border, which is `columns` by `rows`.
struct Inside {
    int columns, rows, border;
};

// J.247 (B-63) for one tile of one plane. Lives in shared memory.
struct Edginess {
    int squares[TILE + 2][TILE + 2];

    template <typename Picture>
    __device__ void load(Picture picture, Inside area) {
        fill_together(TILE + 2, TILE + 2, [&](int column, int row) {
            const int x = tile_left() + column - 1, y = tile_top() + row - 1;
            const auto at = [&](int dx, int dy) { return int(picture(area.border + x + dx, area.border + y + dy)); };
            int square = 0;
            if (x >= 0 && x < area.columns && y >= 0 && y < area.rows) {
                const int across = at(-2, 0) + at(-1, 0) - at(1, 0) - at(2, 0);
                const int down = at(0, -2) + at(0, -1) - at(0, 1) - at(0, 2);
                square = across * across + down * down;
            }
            squares[row][column] = square;
        });
    }

    // At this thread's column.
    __device__ float operator()(int y) const {
        int largest = 0;
        for (int dy = 0; dy < 3; ++dy)
            for (int dx = 0; dx < 3; ++dx) largest = max(largest, squares[y - tile_top() + dy][threadIdx.x + dx]);
        return sqrtf(float(largest)) / 2;
    }
};

// Thesis (3.26, 3.39), clipped and without its sign.
__device__ inline float relative_change(float src, float pvs, float scale, float masking, float limit) {
    return fminf(scale * fabsf(pvs - src) / (src + scale + masking), limit);
}

__device__ inline float fifth_power(float value) { return value * value * value * value * value; }

// J.247 (B-65 to B-68), before the root.
__global__ void luma_change(const uint8* src, const uint8* pvs, int width, int height, int border, float limit,
                            const float* column_weights, const float* row_weights, double* partials) {
    __shared__ Edginess src_edges, pvs_edges;
    const Inside area = {width - 2 * border, height - 2 * border, border};
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    src_edges.load(a, area);
    pvs_edges.load(b, area);
    float sums[1] = {};
    for_each_pixel(area.columns, area.rows, [&](int x, int y) {
        const int deviation = max(abs(a(x + border, y + border) - 100), abs(b(x + border, y + border) - 100));
        const float change = relative_change(src_edges(y), pvs_edges(y), 80, deviation, limit);
        sums[0] += fifth_power(change) * column_weights[x] * row_weights[y];
    });
    write_partials(sums, partials);
}

// J.247 (B-71 to B-81). The planes are `stored_width` by `stored_height`, and stand for `width` by `height`.
__global__ void chroma_change(const uint8* src_cb, const uint8* src_cr, const uint8* pvs_cb, const uint8* pvs_cr,
                              int stored_width, int stored_height, int step_x, int step_y, int width, int height,
                              int border, float limit, const float* column_weights, const float* row_weights,
                              double* partials) {
    __shared__ Edginess edges[4];
    const Inside area = {width - 2 * border, height - 2 * border, border};
    const auto repeated = [&](const uint8* stack) {
        return Repeated{plane_of(stack, stored_width, stored_height), step_x, step_y};
    };
    const Repeated planes[4] = {repeated(src_cb), repeated(src_cr), repeated(pvs_cb), repeated(pvs_cr)};
#pragma unroll
    for (int plane = 0; plane < 4; ++plane) edges[plane].load(planes[plane], area);
    float sums[1] = {};
    for_each_pixel(area.columns, area.rows, [&](int x, int y) {
        const auto square = [&](int plane) {
            const int offset = planes[plane](x + border, y + border) - 128;
            return offset * offset;
        };
        const float masking = 0.8f * sqrtf(float(max(square(0) + square(1), square(2) + square(3))));
        const float cb = relative_change(edges[0](y), edges[2](y), 40, masking, limit);
        const float cr = relative_change(edges[1](y), edges[3](y), 40, masking, limit);
        sums[0] += (cb + cr) / 2 * column_weights[x] * row_weights[y];
    });
    write_partials(sums, partials);
}

// J.247 (B-82 to B-87): the sums of the omitted motion, and of the fifth power of the introduced motion.
__global__ void motion_change(const uint8* src, const uint8* pvs, const uint8* src_before, const uint8* pvs_before,
                              int width, int height, int border, double* partials) {
    const int64 size = int64(width) * height;
    const uint8 *a = frame_of(src, size), *b = frame_of(pvs, size);
    const uint8 *a_before = blockIdx.z ? a - size : src_before, *b_before = blockIdx.z ? b - size : pvs_before;
    int omitted = 0;
    float introduced = 0;  // a large frame's fifth powers could pass 64 bits
    for_each_pixel(width - 2 * border, height - 2 * border, [&](int x, int y) {
        const int at = (y + border) * width + x + border;
        const int difference = abs(a[at] - a_before[at]) - abs(b[at] - b_before[at]);
        omitted += max(difference, 0);
        introduced += fifth_power(float(max(-difference, 0)));
    });
    const float sums[2] = {float(omitted), introduced};
    write_partials(sums, partials);
}
