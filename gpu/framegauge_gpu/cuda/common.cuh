// What every kernel shares: the shape of a block, and sums that come out the same on every run.
//
// A block is 32x8 threads and covers a tile of 32x32 pixels. blockIdx.z is the frame, so that no frame's sums
// depend on how many others are in the batch. Integers are summed with atomics, where order does not matter.
// Floats never are: each block writes its own sum, and `sum_partials` adds those up in a fixed order.

using uint8 = unsigned char;
using uint16 = unsigned short;
using uint32 = unsigned int;
using uint64 = unsigned long long;
using int16 = short;
using int64 = long long;

constexpr int WARP = 32;
constexpr int WARPS = 8;
constexpr int THREADS = WARP * WARPS;
constexpr int TILE = 32;
constexpr uint32 ALL_LANES = 0xffffffffu;

__device__ inline int thread_rank() { return threadIdx.y * WARP + threadIdx.x; }
__device__ inline int tile_left() { return blockIdx.x * TILE; }
__device__ inline int tile_top() { return blockIdx.y * TILE; }
__device__ inline int clamped(int value, int low, int high) { return min(max(value, low), high); }

// This block's frame in a stack of frames of `size` elements.
template <typename T>
__device__ inline T* frame_of(T* stack, int64 size) {
    return stack + blockIdx.z * size;
}

template <typename T>
struct Plane {
    T* pixels;
    int width, height;

    __device__ T& operator()(int x, int y) const { return pixels[y * width + x]; }
    // Past the edge, the edge repeats.
    __device__ T nearest(int x, int y) const { return (*this)(clamped(x, 0, width - 1), clamped(y, 0, height - 1)); }
    __device__ bool holds(int x, int y) const { return x >= 0 && x < width && y >= 0 && y < height; }
};

template <typename T>
__device__ inline Plane<T> plane_of(T* stack, int width, int height) {
    return {frame_of(stack, int64(width) * height), width, height};
}

// As much as one instruction can load.
template <typename T>
struct alignas(16) Vector {
    static constexpr int LENGTH = 16 / sizeof(T);
    T at[LENGTH];
};

// `position / step` for a step of 1, 2 or 4, as chroma has. A division takes about twenty instructions.
__device__ inline int subsampled(int position, int step) { return position >> (step >> 1); }

// A subsampled plane, read as if it had been repeated to the luma's size.
struct Repeated {
    Plane<const uint8> plane;
    int step_x, step_y;

    __device__ int operator()(int x, int y) const { return plane(subsampled(x, step_x), subsampled(y, step_y)); }
};

// Calls `visit(x, y)` for this thread's pixels of the tile. A warp takes a row, so that its reads coalesce.
template <typename Visit>
__device__ inline void for_each_pixel(int width, int height, Visit visit) {
    const int x = tile_left() + threadIdx.x, bottom = min(tile_top() + TILE, height);
    if (x >= width) return;
    for (int y = tile_top() + threadIdx.y; y < bottom; y += WARPS) visit(x, y);
}

// The block's threads share out the cells of an array in shared memory, and wait until all are done.
template <typename Visit>
__device__ inline void fill_together(int columns, int rows, Visit visit) {
    for (int cell = thread_rank(); cell < columns * rows; cell += THREADS) visit(cell % columns, cell / columns);
    __syncthreads();
}

// The sum over a warp, in its first lane.
template <typename T>
__device__ inline T warp_sum(T value) {
    for (int offset = WARP / 2; offset > 0; offset /= 2) value += __shfl_down_sync(ALL_LANES, value, offset);
    return value;
}

// Sums each of `values` over the block. Thread k returns sum k; the others return 0. All threads must call it.
template <typename T, int COUNT>
__device__ inline T block_sums(const T (&values)[COUNT]) {
    __shared__ T by_warp[WARPS][COUNT];
#pragma unroll  // or `values` could not stay in registers
    for (int k = 0; k < COUNT; ++k) {
        const T sum = warp_sum(values[k]);
        if (threadIdx.x == 0) by_warp[threadIdx.y][k] = sum;
    }
    __syncthreads();
    T total = 0;
    if (thread_rank() < COUNT)
        for (int warp = 0; warp < WARPS; ++warp) total += by_warp[warp][thread_rank()];
    __syncthreads();  // before another call writes `by_warp`
    return total;
}

// The sum of `value` over the block, in every thread.
template <typename T>
__device__ inline T block_total(T value) {
    __shared__ T total;
    const T values[1] = {value};
    const T sum = block_sums(values);
    if (thread_rank() == 0) total = sum;
    __syncthreads();
    return total;
}

// CUDA adds 64 bits only as unsigned, which in two's complement is the same.
__device__ inline void add_exactly(int64* total, int64 value) {
    if (value != 0) atomicAdd(reinterpret_cast<uint64*>(total), uint64(value));
}

// Adds the block's sums to its frame's row of `totals`, which is (frames, COUNT) and starts at zero.
template <int COUNT>
__device__ inline void add_to_totals(const int64 (&values)[COUNT], int64* totals) {
    const int64 sum = block_sums(values);
    if (thread_rank() < COUNT) add_exactly(frame_of(totals, COUNT) + thread_rank(), sum);
}

// Writes the block's sums to `partials`, which is (frames, COUNT, blocks in a frame).
template <typename T, int COUNT>
__device__ inline void write_partials(const T (&values)[COUNT], double* partials) {
    const double sum = block_sums(values);
    const int blocks = gridDim.x * gridDim.y, block = blockIdx.y * gridDim.x + blockIdx.x;
    if (thread_rank() < COUNT) frame_of(partials, int64(COUNT) * blocks)[thread_rank() * blocks + block] = sum;
}
