// Lets g++ compile a .cu file, and runs its blocks.
//
// Each CUDA thread is a fiber with a stack of its own, and gives way only at a barrier, a shuffle or an
// atomicMin. That is far cheaper than a system thread for each, and the order is ours to choose: a launch that
// gives another result when its blocks and threads run backwards has a race.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#define __global__
#define __device__
#define __constant__
#define __shared__ static  // one block runs at a time
#define UNCHECKED __attribute__((no_sanitize("address", "undefined")))

struct dim3 {
    unsigned x, y, z;
};
static dim3 threadIdx, blockIdx, blockDim, gridDim;

namespace shim {

constexpr int LANES = 32, MAX_THREADS = 1024, STACK_BYTES = 64 << 10;
enum State { AT_ATOMIC, AT_SHUFFLE, AT_BARRIER, DONE };

struct Fiber {
    void* registers[5];
    bool started;
    State state;
    int line;  // of the barrier or shuffle that it waits at
    dim3 index;
    unsigned long long offered, shown;  // for the shuffle that it waits at, and for the one that it is leaving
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
    context.uc_stack.ss_size = STACK_BYTES;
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
UNCHECKED static void run_warp(Fiber* warp, bool backwards) {
    for (;;) {
        for (bool first = true, again = true; again; first = false) {
            again = false;
            for (int step = 0; step < LANES; ++step) {
                Fiber* lane = warp + (backwards ? LANES - 1 - step : step);
                if (first || lane->state == AT_ATOMIC) resume(lane);
                again |= lane->state == AT_ATOMIC;
            }
        }
        for (int lane = 0; lane < LANES; ++lane) {
            if (warp[lane].state != warp->state || warp[lane].line != warp->line)
                fail("threads of a warp diverge at a shuffle or a barrier");
            warp[lane].shown = warp[lane].offered;
        }
        if (warp->state != AT_SHUFFLE) return;
    }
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
UNCHECKED T __shfl_down_sync(unsigned mask, T value, int offset, int line = __builtin_LINE()) {
    if (mask != 0xffffffffu) shim::fail("the shim shuffles only whole warps");
    __builtin_memcpy(&shim::running->offered, &value, sizeof value);
    shim::wait_as(shim::AT_SHUFFLE, line);
    const bool inside = (shim::running - shim::fibers) % shim::LANES + offset < shim::LANES;
    if (inside) __builtin_memcpy(&value, &shim::running[offset].shown, sizeof value);
    return value;
}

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
    shim::wait_as(shim::AT_ATOMIC, 0);
    return exchange(cell, min(*cell, value));
}
