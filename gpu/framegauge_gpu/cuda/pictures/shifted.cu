#include "common.cuh"

// Sums over a box for every shift. Each of the block's warps takes its own shifts over the whole tile, with a
// lane for each column. A lane keeps its column of the fixed picture in registers, and a shift costs one
// reduction for 1,024 pixels.
struct Search {
    int width, height, left, top, columns, rows, reach_x, reach_y;

    // `term(moved, fixed, sums)` adds one pixel's terms. `totals` is (frames, COUNT, shifts).
    template <int COUNT, typename T, typename Term>
    __device__ void sum(const T* src, const T* pvs, int64* totals, Term term) const {
        const auto moved = plane_of(src, width, height), fixed = plane_of(pvs, width, height);
        const int x = left + tile_left() + threadIdx.x, y = top + tile_top();
        const int length = x < left + columns ? min(TILE, rows - tile_top()) : 0;
        int column[TILE];
#pragma unroll
        for (int row = 0; row < TILE; ++row) column[row] = row < length ? fixed(x, y + row) : 0;
        const int across = 2 * reach_x + 1, shifts = across * (2 * reach_y + 1);
        for (int shift = threadIdx.y; shift < shifts; shift += WARPS) {
            const int dx = shift % across - reach_x, dy = shift / across - reach_y;
            int64 sums[COUNT] = {};
#pragma unroll
            for (int row = 0; row < TILE; ++row)
                if (row < length) term(int(moved(x + dx, y + dy + row)), column[row], sums);
            for (int k = 0; k < COUNT; ++k) {
                const int64 total = warp_sum(sums[k]);
                if (threadIdx.x == 0) add_exactly(frame_of(totals, COUNT * shifts) + k * shifts + shift, total);
            }
        }
    }
};

template <typename Sample>
__global__ void shifted_moments(const Sample* planes, int width, int height, int left, int top, int columns, int rows,
                                int reach_x, int reach_y, int64* totals) {
    const Search search = {width, height, left, top, columns, rows, reach_x, reach_y};
    search.sum<2>(planes, planes, totals, [](int moved, int, int64* sums) {
        sums[0] += moved;
        sums[1] += int64(moved) * moved;
    });
}

template <typename Sample>
__global__ void shifted_products(const Sample* src, const Sample* pvs, int width, int height, int left, int top,
                                 int columns, int rows, int reach_x, int reach_y, int64* totals) {
    const Search search = {width, height, left, top, columns, rows, reach_x, reach_y};
    search.sum<1>(src, pvs, totals, [](int moved, int fixed, int64* sums) { sums[0] += int64(moved) * fixed; });
}

__global__ void shifted_errors(const uint8* src, const uint8* pvs, int width, int height, int left, int top,
                               int columns, int rows, int reach_x, int reach_y, int64* totals) {
    const Search search = {width, height, left, top, columns, rows, reach_x, reach_y};
    search.sum<2>(src, pvs, totals, [](int moved, int fixed, int64* sums) {
        sums[0] += abs(moved - fixed);
        sums[1] += (moved - fixed) * (moved - fixed);
    });
}
