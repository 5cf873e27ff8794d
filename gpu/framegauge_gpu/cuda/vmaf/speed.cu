// SpEED-QA's entropic difference. As on the CPU, the covariance is made tridiagonal and no eigenvalue is found.
//
// Only `find_detail` reads pixels, in float32. The rest works in float64 on one value for every 256 of them.
// blockIdx.y is 0 for the SRC and 1 for the PVS, and the arrays between the kernels are (frames, 2, ...).
#include "common.cuh"
#include "vmaf/lowpass.cuh"

constexpr int BLOCK = 5, ELEMENTS = BLOCK * BLOCK;
// For each element, its products with those up to itself, and then its sum.
constexpr int MOMENTS = ELEMENTS * (ELEMENTS + 3) / 2;

template <typename T>
__device__ inline T* side_of(T* stack, int size) {
    return frame_of(stack, 2 * size) + blockIdx.y * size;
}

// The reduced plane less its local mean. A block makes WARP − 2 by WARPS − 2 values, from a ring of one more.
template <typename Sample>
__global__ void find_detail(const Sample* src, const Sample* pvs, int width, int height, int depth, const int* lefts,
                            const float* across, int across_taps, int reduced_width, const int* tops, const float* down,
                            int down_taps, int reduced_height, double side_tap, double* details) {
    __shared__ float reduced[WARPS][WARP];
    const int columns = reduced_width / BLOCK * BLOCK, rows = reduced_height / BLOCK * BLOCK;
    const int blocks_across = (columns + WARP - 3) / (WARP - 2), lane = threadIdx.x, warp = threadIdx.y;
    const int x = blockIdx.x % blocks_across * (WARP - 2) + lane - 1;
    const int y = blockIdx.x / blocks_across * (WARPS - 2) + warp - 1;
    if (x <= columns && y <= rows) {
        const auto plane = plane_of(blockIdx.y ? pvs : src, width, height);
        const int column = mirrored(x, reduced_width), row = mirrored(y, reduced_height), neutral = 1 << (depth - 1);
        float total = 0;
        for (int dy = 0; dy < down_taps; ++dy) {
            const Sample* samples = &plane(lefts[column], tops[row] + dy);
            float line = 0;
            for (int dx = 0; dx < across_taps; ++dx)
                line = fmaf(across[column * across_taps + dx], samples[dx] - neutral, line);
            total = fmaf(down[row * down_taps + dy], line, total);
        }
        reduced[warp][lane] = total / (1 << (depth - 8));
    }
    __syncthreads();
    if (lane == 0 || lane == WARP - 1 || warp == 0 || warp == WARPS - 1 || x >= columns || y >= rows) return;
    const auto smooth = [&](double a, double b, double c) { return b + side_tap * (a + c - 2 * b); };
    const auto smooth_row = [&](const float* row) { return smooth(row[lane - 1], row[lane], row[lane + 1]); };
    const double mean = smooth(smooth_row(reduced[warp - 1]), smooth_row(reduced[warp]), smooth_row(reduced[warp + 1]));
    side_of(details, columns * rows)[y * columns + x] = reduced[warp][lane] - mean;
}

__device__ inline int first_moment(int element) { return element * (element + 3) / 2; }

// A warp takes one moment, as a mean over the patches.
__global__ void find_moments(const double* details, int columns, int rows, double* moments) {
    const int warp = blockIdx.x * WARPS + threadIdx.y, moment = min(warp, MOMENTS - 1);
    int i = 0;
    while (first_moment(i + 1) <= moment) ++i;
    const int j = moment - first_moment(i), across = columns - BLOCK + 1, patches = across * (rows - BLOCK + 1);
    const double* detail = side_of(details, columns * rows);
    const double *first = detail + i / BLOCK * columns + i % BLOCK, *second = detail + j / BLOCK * columns + j % BLOCK;
    double total = 0;
    for (int patch = threadIdx.x; patch < patches; patch += WARP) {
        const int at = patch + patch / across * (BLOCK - 1);
        total += j > i ? first[at] : first[at] * second[at];
    }
    total = warp_sum(total);
    if (threadIdx.x == 0 && warp < MOMENTS) side_of(moments, MOMENTS)[moment] = total / patches;
}

// Writes the scale and the log determinant of WARP of the plane's blocks; a singular plane has −1 for its scales.
//
// The first warp has the covariance's rows and the second the blocks, so that both go through each reflection at once.
__global__ void model_blocks(const double* details, int columns, int rows, const double* moments,
                             double least_eigenvalue, double neural_noise, double* models) {
    __shared__ double vectors[2 * WARP][ELEMENTS], products[WARP], beside[ELEMENTS];
    const int own = thread_rank(), count = columns * rows / ELEMENTS, block = blockIdx.x * WARP + threadIdx.x;
    const bool has_row = own < ELEMENTS, has_block = threadIdx.y == 1 && block < count;
    const double* moment = side_of(moments, MOMENTS);
    for (int j = 0; j < ELEMENTS; ++j) {
        if (has_row) {
            const double means = moment[first_moment(own + 1) - 1] * moment[first_moment(j + 1) - 1];
            vectors[own][j] = moment[first_moment(max(own, j)) + min(own, j)] - means;
        } else if (has_block) {
            const int x = block * BLOCK % columns + j % BLOCK, y = block * BLOCK / columns * BLOCK + j / BLOCK;
            vectors[own][j] = side_of(details, columns * rows)[y * columns + x];
        }
    }
    __syncthreads();
    for (int k = 0; k < ELEMENTS - 1; ++k) {  // Householder's reflections
        const bool changes = (has_row && own > k) || has_block;
        double norm = 0, factor = 0, product = 0;
        const auto normal = [&](int j) { return j == k + 1 ? vectors[k][j] + norm : vectors[k][j]; };
        if (changes) {
            for (int j = k + 1; j < ELEMENTS; ++j) norm += vectors[k][j] * vectors[k][j];
            norm = vectors[k][k + 1] < 0 ? -sqrt(norm) : sqrt(norm);
            factor = norm == 0 ? 0 : 1 / (norm * normal(k + 1));
            for (int j = k + 1; j < ELEMENTS; ++j) product += vectors[own][j] * normal(j);
            product *= factor;
            if (has_row) products[own] = product;
            if (own == k + 1) beside[own] = -norm;
        }
        __syncthreads();
        if (changes) {
            if (has_row)
                for (int j = k + 1; j < ELEMENTS; ++j) {
                    product -= factor * normal(own) * products[j] * normal(j);
                    vectors[own][j] -= normal(own) * products[j];
                }
            for (int j = k + 1; j < ELEMENTS; ++j) vectors[own][j] -= product * normal(j);
        }
        __syncthreads();
    }
    if (!has_block) return;
    double* model = side_of(models, 2 * count) + 2 * block;
    double pivot = vectors[0][0] - least_eigenvalue;
    for (int k = 1; k < ELEMENTS && pivot > 0; ++k)
        pivot = vectors[k][k] - least_eigenvalue - beside[k] * beside[k] / pivot;
    model[0] = model[1] = -1;
    if (pivot <= 0) return;
    pivot = vectors[0][0];
    double solved = vectors[own][0], scale = solved * solved / pivot;
    for (int k = 1; k < ELEMENTS; ++k) {
        const double ratio = beside[k] / pivot;
        pivot = vectors[k][k] - ratio * beside[k], solved = vectors[own][k] - ratio * solved;
        scale += solved * solved / pivot;
    }
    scale /= ELEMENTS;
    double before = 1, determinant = scale * vectors[0][0] + neural_noise;
    for (int k = 1; k < ELEMENTS; ++k) {
        const double coupling = scale * beside[k] * scale * beside[k] * before;
        before = determinant, determinant = (scale * vectors[k][k] + neural_noise) * determinant - coupling;
    }
    model[0] = scale, model[1] = log2(determinant);
}

// One block of threads for each frame.
__global__ void mean_difference(const double* models, int count, double entropy_offset, double least_entropy,
                                double src_share, double least_difference, double* differences, int* singular) {
    const double *src = frame_of(models, 4 * count), *pvs = src + 2 * count;
    const int singular_sides = (src[0] < 0) + (pvs[0] < 0);
    double sums[2] = {};
    for (int at = 2 * thread_rank(); at < 2 * count && !singular_sides; at += 2 * THREADS) {
        const double src_entropy = entropy_offset + src[at + 1], pvs_entropy = entropy_offset + pvs[at + 1];
        if (fmax(src_entropy, pvs_entropy) < least_entropy) continue;
        const double mixed_scale = src_share * src[at] + (1 - src_share) * pvs[at];
        sums[0] += fabs(src_entropy * log2(1 + src[at]) - pvs_entropy * log2(1 + mixed_scale));
        sums[1] += 1;
    }
    const double total = block_total(sums[0]), counted = block_total(sums[1]);
    if (thread_rank() > 0) return;
    differences[blockIdx.z] = fmax(total / count, counted > 0 ? least_difference : 0);
    singular[blockIdx.z] = singular_sides;
}
