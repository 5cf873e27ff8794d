// The shape of a separable filter whose work is done in registers.
//
// A block takes a strip of 128 columns by 16 rows. First each thread filters down one column, for a run of 8 rows
// that share their loads, and leaves the results in shared memory. Then each filters across a run of 8 columns.

constexpr int STRIP_SPAN = 128, STRIP_ROWS = 16, RUN = 8;
static_assert(STRIP_SPAN * STRIP_ROWS == RUN * THREADS, "each thread has one run");

// How many columns a strip gives under a filter of this radius. `strips` in _launch.py says the same.
__device__ constexpr int strip_columns(int radius) { return (STRIP_SPAN - 2 * radius) / RUN * RUN; }

// Where a run starts, within the strip.
struct Run {
    int x, y;
};

__device__ inline Run run_down() { return {thread_rank() % STRIP_SPAN, thread_rank() / STRIP_SPAN * RUN}; }

// The last few threads have none, and their `y` is past the strip.
__device__ inline Run run_across(int columns) {
    return {thread_rank() % (columns / RUN) * RUN, thread_rank() / (columns / RUN)};
}

// One quantity between the two passes. Lives in shared memory.
template <typename T>
struct Strip {
    using Cells = Vector<T>;
    Cells rows[STRIP_ROWS][STRIP_SPAN / Cells::LENGTH];

    __device__ T& operator()(int x, int y) { return rows[y][x / Cells::LENGTH].at[x % Cells::LENGTH]; }

    // The row from the start of `run`, a whole vector at a time.
    template <typename Value, int LENGTH>
    __device__ void read(Run run, Value (&line)[LENGTH]) const {
#pragma unroll
        for (int first = 0; first < LENGTH; first += Cells::LENGTH) {
            const Cells cells = rows[run.y][(run.x + first) / Cells::LENGTH];
#pragma unroll
            for (int k = 0; k < Cells::LENGTH; ++k)
                if (first + k < LENGTH) line[first + k] = cells.at[k];
        }
    }
};
