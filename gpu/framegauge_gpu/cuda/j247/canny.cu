#include "common.cuh"
#include "sobel.cuh"

// Hysteresis is a union-find, so that three launches finish it however long a chain is, and the host never has to
// ask whether it is done. A frame has a node for each pixel, after node 0, which every strong pixel starts under.
constexpr int STRONG = 0, NO_EDGE = -1;

__device__ inline int node_at(int x, int y, int width) { return y * width + x + 1; }

__global__ void find_ridges(const uint8* planes, int width, int height, int low, int high, int tan_bits, int tan_22_5,
                            int* parents) {
    __shared__ int powers[TILE + 2][TILE + 2];
    const auto plane = plane_of(planes, width, height);
    int* parent = frame_of(parents, int64(width) * height + 1);
    fill_together(TILE + 2, TILE + 2, [&](int column, int row) {
        const int x = tile_left() + column - 1, y = tile_top() + row - 1;
        powers[row][column] = plane.holds(x, y) ? Sobel(plane, x, y).power() : 0;
    });
    for_each_pixel(width, height, [&](int x, int y) {
        const Sobel gradient(plane, x, y);
        const int power = gradient.power(), run = abs(gradient.across), rise = abs(gradient.down) << tan_bits;
        int dx = (gradient.across < 0) == (gradient.down < 0) ? 1 : -1, dy = 1;
        if (rise < run * tan_22_5) dx = 1, dy = 0;
        else if (rise > run * (tan_22_5 + (2 << tan_bits))) dx = 0;
        const int row = y % TILE + 1, column = x % TILE + 1;
        const int before = powers[row - dy][column - dx], after = powers[row + dy][column + dx];
        const bool ridge = power > before && (dx && dy ? power > after : power >= after);
        const int node = node_at(x, y, width);
        parent[node] = !ridge || power <= low * low ? NO_EDGE : power > high * high ? STRONG : node;
        if (node == 1) parent[STRONG] = STRONG;
    });
}

__device__ inline int root_of(const volatile int* parent, int node) {
    for (int above = parent[node]; above != node; above = parent[node]) node = above;
    return node;
}

// Hangs the higher root under the lower. If another thread moved it first, what it was moved to is joined instead.
__device__ inline void join(int* parent, int a, int b) {
    for (;;) {
        a = root_of(parent, a), b = root_of(parent, b);
        if (a == b) return;
        const int higher = max(a, b), lower = min(a, b);
        const int was = atomicMin(parent + higher, lower);
        if (was == higher) return;
        a = was, b = lower;
    }
}

// The trees' shapes depend on the order of the threads. Which pixels share a root does not.
__global__ void unordered_join_ridges(int* parents, int width, int height) {
    int* parent = frame_of(parents, int64(width) * height + 1);
    for_each_pixel(width, height, [&](int x, int y) {
        const int node = node_at(x, y, width);
        if (parent[node] == NO_EDGE) return;
        // The three neighbours above and the one to the left. The other four join from their side.
        for (int neighbour = 0; neighbour < 4; ++neighbour) {
            const int column = x + neighbour % 3 - 1, row = y + neighbour / 3 - 1;
            if (column < 0 || column >= width || row < 0) continue;
            if (parent[node_at(column, row, width)] != NO_EDGE) join(parent, node, node_at(column, row, width));
        }
    });
}

__global__ void keep_strong_ridges(const int* parents, int width, int height, uint8* edges) {
    const int* parent = frame_of(parents, int64(width) * height + 1);
    const auto kept = plane_of(edges, width, height);
    for_each_pixel(width, height, [&](int x, int y) {
        const int node = node_at(x, y, width);
        kept(x, y) = parent[node] != NO_EDGE && root_of(parent, node) == STRONG;
    });
}

// J.247 C.5.2.1 and C.5.2.2: the pixels that differ from (x1, y1) on, and the cubes of the blocks' differences.
__global__ void edge_error_sums(const uint8* src, const uint8* pvs, int width, int height, int x1, int y1, int side,
                                int across, int down, int64* totals) {
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    int64 sums[2] = {};
    for_each_pixel(width - x1, height - y1, [&](int x, int y) {
        sums[0] += abs(a(x1 + x, y1 + y) - b(x1 + x, y1 + y));
    });
    for_each_pixel(across, down, [&](int x, int y) {
        const int left = x1 - 2 + x * side, top = y1 - 2 + y * side;
        int difference = 0;
        for (int row = top; row < top + side; ++row)
            for (int column = left; column < left + side; ++column) difference += a(column, row) - b(column, row);
        sums[1] += abs(difference) * difference * difference;
    });
    add_to_totals(sums, totals);
}
