// The low-pass filters of VMAF's features, in exact integers. A filter's taps sum to 2^16.

// An index that is folded back at both ends. At the far end, the last may come twice.
__device__ inline int mirrored(int index, int length, bool repeat_last = false) {
    return clamped(index < length ? abs(index) : 2 * length - 2 + repeat_last - index, 0, length - 1);
}

__device__ constexpr int radius_of(int scale) { return 8 >> scale; }

// `TAPS` of the definition, from the centre outwards. Known to the compiler, they cost no loads.
__device__ constexpr uint32 tap_of(int scale, int distance) {
    constexpr uint32 taps[4][9] = {{7784, 7455, 6547, 5274, 3896, 2640, 1640, 935, 489},
                                   {14692, 12590, 7925, 3663, 1244},
                                   {26386, 16004, 3571},
                                   {43728, 10904}};
    return taps[scale][distance];
}

// A scale's filter over the values from `line` on. For values of 16 bits the sum is exact.
template <int SCALE>
__device__ inline uint32 smoothed(const uint32* line) {
    constexpr int RADIUS = radius_of(SCALE);
    uint32 total = tap_of(SCALE, 0) * line[RADIUS];
#pragma unroll
    for (int distance = 1; distance <= RADIUS; ++distance)
        total += tap_of(SCALE, distance) * (line[RADIUS - distance] + line[RADIUS + distance]);
    return total;
}

// The same for samples of `bits` bits, as a rounded mean of 16.
template <int SCALE>
__device__ inline uint16 smoothed_mean(const uint32* line, int bits = 16) {
    return uint16((smoothed<SCALE>(line) + (1u << (bits - 1))) >> bits);
}

// The samples from (x, top) down, with the picture mirrored past its edges. Those over 8 bits are scaled to 16.
template <typename Sample, int LENGTH>
__device__ inline void read_column(Plane<const Sample> plane, int x, int top, int depth, uint32 (&line)[LENGTH]) {
    const int column = mirrored(x, plane.width);
    if (top >= 0 && top + LENGTH <= plane.height) {
#pragma unroll
        for (int row = 0; row < LENGTH; ++row) line[row] = plane(column, top + row);
    } else {
#pragma unroll
        for (int row = 0; row < LENGTH; ++row) line[row] = plane(column, mirrored(top + row, plane.height));
    }
#pragma unroll
    for (int row = 0; row < LENGTH; ++row)
        if (sizeof(Sample) > 1) line[row] = uint16(line[row] << (16 - depth));
}
