// Lets g++ compile a .cu file, and runs its blocks.
//
// Each CUDA thread is a fiber with a stack of its own, and gives way only at a barrier, a shuffle or an
// atomicMin. That is far cheaper than a system thread for each, and the order is ours to choose: a launch that
// gives another result when its blocks and threads run backwards has a race.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

// Declared here because <math.h> takes longer to compile than most kernels do.
extern "C" {
double sqrt(double), log2(double), fabs(double), fmin(double, double), fmax(double, double);
float sqrtf(float), fabsf(float), floorf(float), log2f(float), exp2f(float), expf(float), cbrtf(float), sinf(float);
float fminf(float, float), fmaxf(float, float), atan2f(float, float), fmaf(float, float, float);
}

#define __global__
#define __device__
#define __constant__
#define __launch_bounds__(...)
#define __shared__ static  // one block runs at a time
#define UNCHECKED __attribute__((no_sanitize("address", "undefined")))

struct dim3 {
    unsigned x, y, z;
};
static dim3 threadIdx, blockIdx, blockDim, gridDim;

namespace shim {

constexpr int LANES = 32, MAX_THREADS = 1024, STACK_BYTES = 64 << 10;
enum State { GIVING_WAY, AT_BARRIER, DONE };

struct Fiber {
    void* registers[5];
    bool started;
    State state;
    int line;  // of the barrier that it waits at
    dim3 index;
    int shuffles, room;
    unsigned long long* offered;  // its value in each shuffle since the last barrier
};

static Fiber fibers[MAX_THREADS];
static Fiber* running;
static void* scheduler[5];
static void (*kernel)();

[[noreturn]] inline void fail(const char* message) {
    fprintf(stderr, "%s\n", message);
    _Exit(1);
}

// The compiler's own jumps: the C library's cost a system call each, and the sanitizer intercepts them.
UNCHECKED __attribute__((noipa)) static void jump(void** to) { __builtin_longjmp(to, 1); }

UNCHECKED __attribute__((noipa)) static void wait_as(State state, int line) {
    running->state = state;
    running->line = line;
    if (!__builtin_setjmp(running->registers)) jump(scheduler);
}

UNCHECKED static void fiber_main() {
    for (;;) {
        kernel();
        wait_as(DONE, 0);
    }
}

UNCHECKED __attribute__((noipa)) static void start_fiber() {
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack.ss_sp = malloc(STACK_BYTES);
    // Staggered, or the tops of all the stacks would fight over the same few lines of the cache.
    context.uc_stack.ss_size = STACK_BYTES - (running - fibers) % 64 * 320;
    makecontext(&context, fiber_main, 0);
    running->started = true;
    setcontext(&context);
}

UNCHECKED __attribute__((noipa)) static void resume(Fiber* fiber) {
    running = fiber;
    threadIdx = fiber->index;
    if (__builtin_setjmp(scheduler)) return;
    if (fiber->started) jump(fiber->registers);
    start_fiber();
}

// Runs one warp to its next barrier while the others stand still, so that a shuffle orders nothing between warps.
// From the last lane down, a shuffle finds its value ready and need not give way, so that is the usual order.
UNCHECKED static void run_warp(Fiber* warp, bool backwards) {
    for (int lane = 0; lane < LANES; ++lane) warp[lane].state = GIVING_WAY, warp[lane].shuffles = 0;
    for (bool again = true; again; backwards = false) {
        again = false;
        for (int step = 0; step < LANES; ++step) {
            Fiber* lane = warp + (backwards ? step : LANES - 1 - step);
            if (lane->state == GIVING_WAY) resume(lane);
            again |= lane->state == GIVING_WAY;
        }
    }
    for (int lane = 0; lane < LANES; ++lane)
        if (warp[lane].line != warp->line || warp[lane].shuffles != warp->shuffles)
            fail("threads of a warp diverge at a barrier or a shuffle");
}

UNCHECKED static unsigned long long shuffle_down(unsigned long long value, int offset) {
    Fiber *self = running, *source = self + offset;
    if (self->shuffles == self->room)
        self->offered = static_cast<unsigned long long*>(realloc(self->offered, (self->room += 256) * sizeof value));
    self->offered[self->shuffles++] = value;
    if ((self - fibers) % LANES + offset >= LANES) return value;
    while (source->shuffles < self->shuffles) {
        if (source->state != GIVING_WAY) fail("threads of a warp diverge at a shuffle");
        wait_as(GIVING_WAY, 0);
    }
    return source->offered[self->shuffles - 1];
}

UNCHECKED static void run_block(int warps, bool backwards) {
    do {
        for (int step = 0; step < warps; ++step)
            run_warp(fibers + LANES * (backwards ? warps - 1 - step : step), backwards);
        for (int warp = 0; warp < warps; ++warp)
            if (fibers[LANES * warp].line != fibers->line) fail("warps of a block diverge at a barrier");
    } while (fibers->state != DONE);
}

inline dim3 position(unsigned rank, dim3 size) {
    return {rank % size.x, rank / size.x % size.y, rank / size.x / size.y};
}

inline void run_grid(bool backwards) {
    const unsigned threads = blockDim.x * blockDim.y * blockDim.z, blocks = gridDim.x * gridDim.y * gridDim.z;
    if (threads % LANES) fail("the shim runs only whole warps");
    for (unsigned rank = 0; rank < threads; ++rank) fibers[rank].index = position(rank, blockDim);
    for (unsigned step = 0; step < blocks; ++step) {
        blockIdx = position(backwards ? blocks - 1 - step : step, gridDim);
        run_block(threads / LANES, backwards);
    }
}

}  // namespace shim

#define __syncthreads() shim::wait_as(shim::AT_BARRIER, __LINE__)

template <typename T>
T __shfl_down_sync(unsigned mask, T value, int offset) {
    if (mask != 0xffffffffu) shim::fail("the shim shuffles only whole warps");
    unsigned long long bits = 0;
    __builtin_memcpy(&bits, &value, sizeof value);
    bits = shim::shuffle_down(bits, offset);
    __builtin_memcpy(&value, &bits, sizeof value);
    return value;
}

inline int __float_as_int(float value) { return __builtin_bit_cast(int, value); }
inline float __int_as_float(int bits) { return __builtin_bit_cast(float, bits); }

template <typename T>
T min(T a, T b) { return b < a ? b : a; }
template <typename T>
T max(T a, T b) { return a < b ? b : a; }

template <typename T>
T exchange(T* cell, T value) {
    const T old = *cell;
    *cell = value;
    return old;
}

// There is no atomicAdd for floats, on purpose: its result would depend on the order of the threads.
inline int atomicAdd(int* cell, int value) { return exchange(cell, *cell + value); }
inline unsigned long long atomicAdd(unsigned long long* cell, unsigned long long value) {
    return exchange(cell, *cell + value);
}
inline int atomicMax(int* cell, int value) { return exchange(cell, max(*cell, value)); }

// The warp's other lanes get in first, so that what this thread read before may be out of date, as on a device.
inline int atomicMin(int* cell, int value) {
    shim::wait_as(shim::GIVING_WAY, 0);
    return exchange(cell, min(*cell, value));
}
