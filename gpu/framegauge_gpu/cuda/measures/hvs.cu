// PSNR-HVS's error. A thread has a block of each picture in its registers, and a warp takes a row of blocks.
#include "common.cuh"

constexpr int BLOCK = 8, STEP = 7, HALF = BLOCK / 2, SIZE = BLOCK * BLOCK;

__device__ inline int share(int value, int factor) { return (value * factor + 16384) >> 15; }

// By three shears, in place.
__device__ inline void rotate(int& a, int& b, int tangent, int sine) {
    a -= share(b, tangent);
    b += share(a, sine);
    a -= share(b, tangent);
}

// The definition's `transform`, in place, on eight values that are `step` apart.
__device__ inline void transform(int* values, int step) {
    const auto x = [&](int index) -> int& { return values[index * step]; };
    const int odd0 = x(0) - x(7), sum1 = x(1) + x(6), sum3 = x(3) + x(4);
    int odd1 = x(6) - sum1 / 2, odd2 = x(2) - x(5);
    int y0 = x(0) - odd0 / 2 + sum3 / 2, y2 = sum1 / 2 - (x(2) - odd2 / 2), y4 = y2 - sum1, y6 = y0 - sum3;
    rotate(y0, y4, 13573, 23170);
    rotate(y6, y2, 21895, 30274);
    odd2 += share(odd1, 19195);
    odd1 += share(odd2, 23170);
    odd2 = odd0 / 2 - (odd2 - share(odd1, 29956));
    const int odd3 = odd1 / 2 - (sum3 / 2 - x(4));
    const int y7 = odd3 + share(odd0 - odd2, 3227), y1 = odd0 - odd2 - share(y7, 6393);
    const int y5 = odd1 - odd3 + share(odd2, 9940), y3 = odd2 - share(y5, 18205);
    x(0) = y0, x(1) = y1, x(2) = y2, x(3) = y3;
    x(4) = y4, x(5) = y5 + share(y3, 9940), x(6) = y6, x(7) = y7 + share(y1, 3227);
}

// Leaves the block's DCT in `block`, and returns the square of 32 times its mask.
template <typename T>
__device__ inline float masking_dct(Plane<T> plane, int left, int top, const float* masking, int (&block)[SIZE]) {
    int sums[4] = {};
    uint32 squares[4] = {};
#pragma unroll
    for (int at = 0; at < SIZE; ++at) {
        const int x = at % BLOCK, y = at / BLOCK, quarter = y / HALF * 2 + x / HALF;
        block[at] = plane(left + x, top + y);
        sums[quarter] += block[at], squares[quarter] += uint32(block[at]) * block[at];
    }
    int64 all_squares = 0, squared_sums = 0, sum = 0;
#pragma unroll
    for (int quarter = 0; quarter < 4; ++quarter)
        all_squares += squares[quarter], squared_sums += int64(sums[quarter]) * sums[quarter], sum += sums[quarter];
    const float within = float(all_squares * HALF * HALF - squared_sums) / (HALF * HALF - 1);
    const float whole = float(all_squares * SIZE - sum * sum) / (SIZE - 1);
#pragma unroll
    for (int x = 0; x < BLOCK; ++x) transform(block + x, BLOCK);
#pragma unroll
    for (int y = 0; y < BLOCK; ++y) transform(block + y * BLOCK, 1);
    float energy = 0;
#pragma unroll
    for (int at = 0; at < SIZE; ++at) energy += float(block[at]) * block[at] * masking[at];
    return energy * within / fmaxf(whole, 1e-9f);
}

// Sums each row of blocks, with its terms rounded as when they are added to the sum of the rows above it in `exact`.
template <typename Sample>
__global__ void sum_rows(const Sample* src, const Sample* pvs, int width, int height, int across, int down,
                         const float* weights, const double* exact, double* sums) {
    const int row = blockIdx.x * WARPS + threadIdx.y;
    double earlier = 0, total = 0;
    for (int other = threadIdx.x; other < min(row, down); other += WARP) earlier += frame_of(exact, down)[other];
    earlier = warp_sum(earlier);
    __shared__ float above_each[WARPS];
    if (threadIdx.x == 0) above_each[threadIdx.y] = float(earlier);
    __syncthreads();
    const float above = above_each[threadIdx.y];
    for (int column = threadIdx.x; column < across && row < down; column += WARP) {
        int a[SIZE], b[SIZE];
        const float src_mask = masking_dct(plane_of(src, width, height), column * STEP, row * STEP, weights + SIZE, a);
        const float pvs_mask = masking_dct(plane_of(pvs, width, height), column * STEP, row * STEP, weights + SIZE, b);
        const float mask = sqrtf(fmaxf(src_mask, pvs_mask)) / 32;
        float own = 0;
#pragma unroll
        for (int at = 0; at < SIZE; ++at) {
            const float seen = fmaxf(abs(a[at] - b[at]) - mask * weights[2 * SIZE + at], 0) * weights[at];
            own += seen * seen + above - above;
        }
        total += own;
    }
    total = warp_sum(total);
    if (threadIdx.x == 0 && row < down) frame_of(sums, down)[row] = total;
}
