// CAMBI. A frame's five scales lie one after the other in a pyramid, each from the start of a chunk, so that one launch
// counts or pools them all.
//
// Each pixel of the pyramid also says how long the run of equal pixels is that starts at it. Banding is made of runs,
// so a window is counted in a few steps a row. Pooling sorts nothing: the cut-off is found digit by digit.
#include "common.cuh"

constexpr int DEPTH = 10, STEPS = 4, MASK_REACH = 3;
// A pixel has its code, then whether it is in the mask, then its run's length less 1.
constexpr int CODE = (2 << DEPTH) - 1, IN_MASK = CODE + 1, RUN_SHIFT = DEPTH + 2, LONGEST_RUN = 16;
constexpr int CHUNK = 2048;
constexpr int DIGITS = 3, DIGIT_BITS = 10, BINS = 1 << DIGIT_BITS;
// A contrast value is 0, or from 1/2 to 2^16. Its key is its bits less those of 1/4, which leaves 28.
constexpr int KEY_OFFSET = 125 << 23;

// A row of the launcher's table.
struct Scale {
    int width, height, start, end, pooled, weight;
};

// Writes the finest scale's codes and mask, before the mode filter. A block covers a tile of the encode.
template <typename Sample>
__global__ void prepare(const Sample* luma, int luma_width, int luma_height, int depth, const int* columns,
                        const int* rows, int width, int height, int dithered, int mask_limit, int halved,
                        uint16* prepared) {
    constexpr int FLATS = TILE + 2 * MASK_REACH, CODES = FLATS + 1, SAMPLES = CODES + 1;
    __shared__ uint16 samples[SAMPLES][SAMPLES], codes[CODES][CODES];
    __shared__ uint8 flat[FLATS][FLATS], column_sums[TILE][FLATS];
    const auto source = plane_of(luma, luma_width, luma_height);
    const int left = tile_left() - MASK_REACH, top = tile_top() - MASK_REACH;
    fill_together(SAMPLES, SAMPLES, [&](int x, int y) {
        const int sample = source(columns[clamped(left + x, 0, width - 1)], rows[clamped(top + y, 0, height - 1)]);
        samples[y][x] = min(((sample << DEPTH) + (1 << depth >> 1)) >> depth, 1 << DEPTH);
    });
    fill_together(CODES, CODES, [&](int x, int y) {
        const int own = samples[y][x];
        codes[y][x] = dithered ? (own + samples[y][x + 1] + samples[y + 1][x] + samples[y + 1][x + 1]) / 4 : own;
    });
    fill_together(FLATS, FLATS, [&](int x, int y) {
        const bool inside = left + x >= 0 && left + x < width && top + y >= 0 && top + y < height;
        flat[y][x] = inside && codes[y][x] == codes[y][x + 1] && codes[y][x] == codes[y + 1][x];
    });
    const int side = TILE >> halved;
    fill_together(FLATS, side, [&](int x, int y) {
        int sum = 0;
        for (int dy = 0; dy <= 2 * MASK_REACH; ++dy) sum += flat[(y << halved) + dy][x];
        column_sums[y][x] = sum;
    });
    const auto target = plane_of(prepared, (width + halved) >> halved, (height + halved) >> halved);
    for (int cell = thread_rank(); cell < side * side; cell += THREADS) {
        const int x = cell % side, y = cell / side;
        int sum = 0;
        for (int dx = 0; dx <= 2 * MASK_REACH; ++dx) sum += column_sums[y][(x << halved) + dx];
        const int code = codes[(y << halved) + MASK_REACH][(x << halved) + MASK_REACH];
        const int column = blockIdx.x * side + x, row = blockIdx.y * side + y;
        if (target.holds(column, row)) target(column, row) = code | (sum > mask_limit ? IN_MASK : 0);
    }
}

__device__ inline int mode(int a, int b, int c) { return a == b || a == c ? a : b == c ? b : min(min(a, b), c); }

// Writes one scale of the pyramid: `prepared`, or else the scale before it halved, through the mode filter.
__global__ void filter_scale(const uint16* prepared, const int* scales, int index, int length, uint16* pyramid) {
    __shared__ uint16 in_runs[TILE][TILE];
    const Scale own = reinterpret_cast<const Scale*>(scales)[index];
    const Scale finer = reinterpret_cast<const Scale*>(scales)[max(index - 1, 0)];
    uint16* pixels = frame_of(pyramid, length);
    const uint16* source = index ? pixels + finer.start : frame_of(prepared, int64(own.width) * own.height);
    const auto before = [&](int x, int y) { return source[(y * finer.width + x) << (index > 0)]; };
    const auto across = [&](int x, int y) {
        const int code = before(x, y) & CODE;
        return x > 0 && x < own.width - 1 ? mode(before(x - 1, y) & CODE, code, before(x + 1, y) & CODE) : code;
    };
    const int left = tile_left(), top = tile_top();
    for_each_pixel(own.width, own.height, [&](int x, int y) {
        const bool inner = y > 0 && y < own.height - 1;
        const int code = inner ? mode(across(x, y - 1), across(x, y), across(x, y + 1)) : before(x, y) & CODE;
        in_runs[y - top][x - left] = code | (before(x, y) & IN_MASK);
    });
    __syncthreads();
    for_each_pixel(own.width, own.height, [&](int x, int y) {
        const uint16* run = &in_runs[y - top][x - left];
        const int room = min(min(left + TILE, own.width) - x, LONGEST_RUN);
        const int compared = run[0] & IN_MASK ? IN_MASK | CODE : IN_MASK;  // outside the mask, all codes are alike
        int count = 1;
        while (count < room && ((run[count] ^ run[0]) & compared) == 0) ++count;
        pixels[own.start + y * own.width + x] = run[0] | (count - 1) << RUN_SHIFT;
    });
}

// The scale that this block's chunk belongs to.
__device__ inline int scale_of_chunk(const int* scales) {
    int index = 0;
    while (int(blockIdx.x) * CHUNK >= reinterpret_cast<const Scale*>(scales)[index].end) ++index;
    return index;
}

// `histograms` is (frames, scales, DIGITS, BINS).
template <typename T>
__device__ inline T* histograms_of(T* histograms, int scale_count, int index) {
    return frame_of(histograms, scale_count * DIGITS * BINS) + index * DIGITS * BINS;
}

// Adds to `histogram` this digit of those of the chunk's values whose higher digits are `prefix`. Zeros are left out.
template <typename Value>
__device__ inline void count_digit(int digit, int prefix, int* histogram, Value value_at) {
    __shared__ int counts[BINS];
    fill_together(BINS, 1, [&](int bin, int) { counts[bin] = 0; });
    for (int at = blockIdx.x * CHUNK + thread_rank(); at < int(blockIdx.x + 1) * CHUNK; at += THREADS) {
        const float value = value_at(at);
        const int digits = (__float_as_int(value) - KEY_OFFSET) >> (DIGITS - 1 - digit) * DIGIT_BITS;
        if (value > 0 && digits >> DIGIT_BITS == prefix) atomicAdd(&counts[digits % BINS], 1);
    }
    __syncthreads();
    for (int bin = thread_rank(); bin < BINS; bin += THREADS)
        if (counts[bin]) atomicAdd(&histogram[bin], counts[bin]);
}

// `visible` has the darkest code for each step, and then the brightest.
__device__ inline float contrast(Plane<const uint16> scale, int x, int y, int reach, const int* visible) {
    __shared__ int all_counts[2 * STEPS + 1][THREADS];  // registers cannot be indexed
    const int pixel = scale(x, y), code = pixel & CODE;
    bool seen = false;
    for (int step = 0; step < STEPS; ++step) seen |= code >= visible[step] && code <= visible[STEPS + step];
    if (!(pixel & IN_MASK) || !seen) return 0;
    const auto count = [&](int bin) -> int& { return all_counts[bin][thread_rank()]; };
    for (int bin = 0; bin <= 2 * STEPS; ++bin) count(bin) = 0;
    const int lowest = (IN_MASK | code) - STEPS, end = min(x + reach + 1, scale.width);
    for (int row = max(y - reach, 0); row < min(y + reach + 1, scale.height); ++row)
        for (int column = max(x - reach, 0); column < end;) {
            const int other = scale(column, row), length = min((other >> RUN_SHIFT) + 1, end - column);
            const uint32 bin = (other & (IN_MASK | CODE)) - lowest;
            if (bin <= 2 * STEPS) count(bin) += length;
            column += length;
        }
    const float own = count(STEPS);
    float best = 0;
    for (int step = 1; step <= STEPS; ++step) {
        const float other = max(count(STEPS - step), count(STEPS + step));
        if (code >= visible[step - 1] && code <= visible[STEPS + step - 1])
            best = fmaxf(best, step * own * other / (own + other));
    }
    return best;
}

// Writes the contrast values, and counts their first digit.
__global__ void find_contrasts(const uint16* pyramid, const int* scales, int scale_count, int reach, const int* visible,
                               float* contrasts, int* histograms) {
    const int index = scale_of_chunk(scales), length = gridDim.x * CHUNK;
    const Scale scale = reinterpret_cast<const Scale*>(scales)[index];
    const Plane<const uint16> pixels{frame_of(pyramid, length) + scale.start, scale.width, scale.height};
    count_digit(0, 0, histograms_of(histograms, scale_count, index), [&](int at) {
        const int x = (at - scale.start) % scale.width, y = (at - scale.start) / scale.width;
        return frame_of(contrasts, length)[at] = y < scale.height ? contrast(pixels, x, y, reach, visible) : 0;
    });
}

// The first `digits` of the key of the value of this rank, from the top. It is −1 where that value is 0.
__device__ inline int cut_off_prefix(const int* histograms, int digits, int rank) {
    constexpr int EACH = BINS / THREADS;
    __shared__ int by_thread[THREADS], by_warp[WARPS], found_bin, rank_in_bin;
    int prefix = 0;
    for (int digit = 0; digit < digits; ++digit) {
        const int* bins = histograms + digit * BINS + thread_rank() * EACH;
        int own = 0, above = 0;
        for (int bin = 0; bin < EACH; ++bin) own += bins[bin];
        by_thread[thread_rank()] = own;
        const int in_warp = warp_sum(own);
        if (threadIdx.x == 0) by_warp[threadIdx.y] = in_warp;
        __syncthreads();
        int total = 0;
        for (int warp = 0; warp < WARPS; ++warp) {
            total += by_warp[warp];
            if (warp > int(threadIdx.y)) above += by_warp[warp];
        }
        if (total < rank) return -1;
        for (int lane = threadIdx.x + 1; lane < WARP; ++lane) above += by_thread[threadIdx.y * WARP + lane];
        for (int bin = EACH - 1; bin >= 0; above += bins[bin--])
            if (above < rank && rank <= above + bins[bin])
                found_bin = thread_rank() * EACH + bin, rank_in_bin = rank - above;
        __syncthreads();
        prefix = prefix << DIGIT_BITS | found_bin, rank = rank_in_bin;
    }
    return prefix;
}

__global__ void count_next_digit(const float* contrasts, const int* scales, int scale_count, int digit,
                                 int* histograms) {
    const int index = scale_of_chunk(scales);
    int* own = histograms_of(histograms, scale_count, index);
    const int prefix = cut_off_prefix(own, digit, reinterpret_cast<const Scale*>(scales)[index].pooled);
    const float* values = frame_of(contrasts, gridDim.x * CHUNK);
    if (prefix >= 0) count_digit(digit, prefix, own + digit * BINS, [&](int at) { return values[at]; });
}

// Each chunk's part of the index. The mean of the largest values is the cut-off, plus what they have beyond it.
__global__ void pool(const float* contrasts, const int* scales, int scale_count, const int* histograms, int window,
                     double* partials) {
    const int index = scale_of_chunk(scales), first = blockIdx.x * CHUNK;
    const Scale scale = reinterpret_cast<const Scale*>(scales)[index];
    const int key = cut_off_prefix(histograms_of(histograms, scale_count, index), DIGITS, scale.pooled);
    const float cut_off = key < 0 ? 0 : __int_as_float(key + KEY_OFFSET);
    const float* values = frame_of(contrasts, gridDim.x * CHUNK) + first;
    float excess[1] = {};
    for (int at = thread_rank(); at < CHUNK; at += THREADS) excess[0] += fmaxf(values[at] - cut_off, 0);
    const float total = block_sums(excess);
    if (thread_rank() == 0) {
        const double mean = double(total) / scale.pooled + (first == scale.start ? cut_off : 0);
        frame_of(partials, gridDim.x)[blockIdx.x] = mean * scale.weight / (window * window);
    }
}
