#include "common.cuh"
#include "sobel.cuh"

// J.247 D.2.1: the magnitude at each pixel of the middle area, capped at the highest threshold, and its histogram.
__global__ void edge_magnitudes(const uint8* src, int width, int height, int border, int highest, uint8* magnitudes,
                                int64* totals) {
    __shared__ int counts[THREADS];
    const auto plane = plane_of(src, width, height);
    const auto middle = plane_of(magnitudes, width - 2 * border, height - 2 * border);
    counts[thread_rank()] = 0;
    __syncthreads();
    for_each_pixel(middle.width, middle.height, [&](int x, int y) {
        const Sobel gradient(plane, x + border, y + border);
        middle(x, y) = uint8(min(abs(gradient.across) + abs(gradient.down), highest));
        atomicAdd(&counts[middle(x, y)], 1);
    });
    __syncthreads();
    add_exactly(frame_of(totals, THREADS) + thread_rank(), counts[thread_rank()]);
}

// J.247 D.2.2: the threshold falls until `least` pixels reach it. The magnitudes become the mask in place.
__global__ void threshold_edges(uint8* magnitudes, int columns, int rows, const int64* totals, int highest, int least) {
    __shared__ int threshold;
    if (thread_rank() == 0) {
        const int64* counts = frame_of(totals, THREADS);
        int level = highest;
        for (int64 reached = counts[level]; reached < least && level > 0;) reached += counts[--level];
        threshold = level;
    }
    __syncthreads();
    const auto middle = plane_of(magnitudes, columns, rows);
    for_each_pixel(columns, rows, [&](int x, int y) { middle(x, y) = middle(x, y) >= threshold; });
}

// J.247 D.2.4: the squared error at the edge pixels, and their count.
__global__ void edge_error_sums(const uint8* src, const uint8* pvs, const uint8* masks, int width, int height,
                                int border, int64* totals) {
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    const auto mask = plane_of(masks, width - 2 * border, height - 2 * border);
    int64 sums[2] = {};
    for_each_pixel(mask.width, mask.height, [&](int x, int y) {
        const int error = a(x + border, y + border) - b(x + border, y + border);
        sums[0] += error * error * mask(x, y);
        sums[1] += mask(x, y);
    });
    add_to_totals(sums, totals);
}

// J.247 D.2.6: the sum and the count of HV's rises, then of its falls.
__global__ void hv_changes(const uint8* src, const uint8* pvs, int width, int height, int border, int least,
                           double tangent, double* partials) {
    const auto a = plane_of(src, width, height), b = plane_of(pvs, width, height);
    const auto hv = [&](Sobel gradient) {
        return gradient.power() >= least * least && gradient.near_an_axis(tangent) ? sqrt(double(gradient.power())) : 0;
    };
    double sums[4] = {};
    for_each_pixel(width - 2 * border, height - 2 * border, [&](int x, int y) {
        const Sobel source(a, x + border, y + border);
        if (source.power() < least * least) return;
        const double rise = hv(Sobel(b, x + border, y + border)) - hv(source);
        if (rise > 0) sums[0] += rise, sums[1] += 1;
        if (rise < 0) sums[2] -= rise, sums[3] += 1;
    });
    write_partials(sums, partials);
}

constexpr int SHIFTS = 9;

// J.247 D.2.3. A block takes one frame against one of its candidates, blockIdx.x.
__global__ void sample_errors(const uint8* pvs, int width, int height, const int* places, const uint8* lumas,
                              int samples, const int64* candidates, const int* shifts, int64* errors) {
    const uint8* picture = frame_of(pvs, int64(width) * height);
    const int64 pair = int64(blockIdx.z) * gridDim.x + blockIdx.x, first = candidates[pair] * samples;
    int64 sums[SHIFTS] = {};
    for (int64 sample = first + thread_rank(); sample < first + samples; sample += THREADS)
        for (int k = 0; k < SHIFTS; ++k) {
            const int error = picture[places[sample] - shifts[2 * k + 1] * width - shifts[2 * k]] - lumas[sample];
            sums[k] += error * error;
        }
    const int64 sum = block_sums(sums);
    if (thread_rank() < SHIFTS) errors[pair * SHIFTS + thread_rank()] = sum;
}
