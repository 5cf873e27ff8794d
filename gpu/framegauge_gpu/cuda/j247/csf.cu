#include "common.cuh"

constexpr int TERMS = 10;  // 1, then three powers of each of Y, U and V
constexpr int EQUATION_SUMS = TERMS * (TERMS + 1) / 2 + TERMS;

// The cubic fit of J.247 C.5.1.1. Lives in shared memory.
struct ColourFit {
    int total[3], lowest[3], highest[3];
    double centre[3], scale[3];
    // The lower triangle of the normal equations by rows, and their right side as one more row.
    double sums[EQUATION_SUMS];
    double weights[TERMS];

    __device__ double& cell(int row, int column) { return sums[row * (row + 1) / 2 + column]; }

    __device__ void terms_at(const uint8* const* planes, int pixel, double* terms) const {
        terms[0] = 1;
        for (int plane = 0; plane < 3; ++plane) {
            const double x = (planes[plane][pixel] - centre[plane]) / scale[plane];
            terms[3 * plane + 1] = x, terms[3 * plane + 2] = x * x, terms[3 * plane + 3] = x * x * x;
        }
    }

    // By Cholesky's factors, in place. Carried through the last row, it does the forward substitution too.
    __device__ void solve(double ridge) {
        for (int row = 0; row <= TERMS; ++row)
            for (int column = 0; column <= min(row, TERMS - 1); ++column) {
                double rest = cell(row, column) + (row == column ? ridge : 0);
                for (int k = 0; k < column; ++k) rest -= cell(row, k) * cell(column, k);
                cell(row, column) = row == column ? sqrt(rest) : rest / cell(column, column);
            }
        for (int row = TERMS - 1; row >= 0; --row) {
            double rest = cell(TERMS, row);
            for (int k = row + 1; k < TERMS; ++k) rest -= cell(k, row) * weights[k];
            weights[row] = rest / cell(row, row);
        }
    }
};

// J.247 C.5.1.1. One block fits, solves and applies a whole frame, which is only QCIF.
__global__ void adapted_error(const uint8* src_y, const uint8* y, const uint8* u, const uint8* v, int width,
                              int height, int step, double ridge, float* errors) {
    __shared__ ColourFit fit;
    const int rank = thread_rank(), size = width * height;
    const uint8* source = frame_of(src_y, size);
    const uint8* const planes[3] = {frame_of(y, size), frame_of(u, size), frame_of(v, size)};
    const int across = (width + step - 1) / step, samples = across * ((height + step - 1) / step);
    const auto pixel_of = [&](int sample) { return (sample / across * width + sample % across) * step; };

    if (rank < 3) fit.total[rank] = 0, fit.lowest[rank] = 255, fit.highest[rank] = 0;
    __syncthreads();
    for (int plane = 0; plane < 3; ++plane) {
        int total = 0, lowest = 255, highest = 0;
        for (int sample = rank; sample < samples; sample += THREADS) {
            const int level = planes[plane][pixel_of(sample)];
            total += level, lowest = min(lowest, level), highest = max(highest, level);
        }
        atomicAdd(&fit.total[plane], total);
        atomicMin(&fit.lowest[plane], lowest);
        atomicMax(&fit.highest[plane], highest);
    }
    __syncthreads();
    if (rank < 3) {
        const double centre = fit.centre[rank] = double(fit.total[rank]) / samples;
        fit.scale[rank] = fmax(fmax(fit.highest[rank] - centre, centre - fit.lowest[rank]), 1.0);
    }
    __syncthreads();

    double terms[TERMS + 1], sums[EQUATION_SUMS] = {};
    for (int sample = rank; sample < samples; sample += THREADS) {
        const int pixel = pixel_of(sample);
        fit.terms_at(planes, pixel, terms);
        terms[TERMS] = source[pixel] - planes[0][pixel];
#pragma unroll
        for (int row = 0; row <= TERMS; ++row)
#pragma unroll
            for (int column = 0; column < TERMS; ++column)
                if (column <= row) sums[row * (row + 1) / 2 + column] += terms[row] * terms[column];
    }
    const double sum = block_sums(sums);
    if (rank < EQUATION_SUMS) fit.sums[rank] = sum;
    __syncthreads();
    if (rank == 0) fit.solve(ridge);
    __syncthreads();

    // The fit is a sum of one cubic for each plane, so each thread works out all three for one level.
    static_assert(THREADS == 256, "a thread for each level");
    __shared__ double changes[3][THREADS];
    for (int plane = 0; plane < 3; ++plane) {
        const double x = (rank - fit.centre[plane]) / fit.scale[plane], *weights = fit.weights + 3 * plane;
        changes[plane][rank] = (plane ? 0 : weights[0]) + x * (weights[1] + x * (weights[2] + x * weights[3]));
    }
    __syncthreads();
    for (int pixel = rank; pixel < size; pixel += THREADS) {
        const int luma = planes[0][pixel];
        // The three may be large and cancel, where the planes are nearly alike, so they are added in double.
        const float change = float(changes[0][luma] + changes[1][planes[1][pixel]] + changes[2][planes[2][pixel]]);
        frame_of(errors, size)[pixel] = float(source[pixel] - luma) - fminf(fmaxf(change, -luma), 255 - luma);
    }
}

constexpr int CSF_RADIUS = 20;
constexpr int SPAN = TILE + 2 * CSF_RADIUS;

// J.247 C.5.1.2 and C.5.1.3: the sum of squares of one band, straight from the picture through `band_kernel`.
//
// A band has a sample every `stride` pixels, so a tile holds 256, 64 or 16 of them. Where it holds fewer than
// there are threads, the threads of one sample share out the kernel's rows.
__global__ void band_energy(const float* errors, int width, int height, const float* kernel, int stride,
                            double* partials) {
    __shared__ float picture[SPAN][SPAN + 1];  // the spare column spreads rows over the banks
    __shared__ double shares[THREADS];
    const auto plane = plane_of(errors, width, height);
    fill_together(SPAN, SPAN, [&](int x, int y) {
        picture[y][x] = plane.nearest(tile_left() + x - CSF_RADIUS, tile_top() + y - CSF_RADIUS);
    });
    const int rank = thread_rank(), side = 2 * CSF_RADIUS + stride, across = TILE / stride, samples = across * across;
    const int left = rank % across * stride, top = rank % samples / across * stride;
    const bool inside = plane.holds(tile_left() + left, tile_top() + top);
    double share = 0;
    for (int y = rank / samples; inside && y < side; y += THREADS / samples) {
        const float *taps = kernel + y * side, *line = &picture[top + y][left];
        float row = 0;
        for (int x = 0; x < side; ++x) row = fmaf(taps[x], line[x], row);
        share += row;
    }
    shares[rank] = share;
    __syncthreads();
    double value = 0;
    for (int other = rank; rank < samples && other < THREADS; other += samples) value += shares[other];
    const double sums[1] = {value * value};
    write_partials(sums, partials);
}
