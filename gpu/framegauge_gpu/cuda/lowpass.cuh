// The low-pass filters of VMAF's features, in exact integers. A filter's taps sum to 2^16.

// An index that is folded back at both ends. At the far end, the last may come twice.
__device__ inline int mirrored(int index, int length, bool repeat_last = false) {
    return clamped(index < length ? abs(index) : 2 * length - 2 + repeat_last - index, 0, length - 1);
}

// A sample of any depth as one of 16 bits, with the picture mirrored past its edges.
template <typename T>
__device__ inline uint32 mirrored_sample(Plane<T> plane, int x, int y, int depth) {
    return uint16(plane(mirrored(x, plane.width), mirrored(y, plane.height)) << (16 - depth));
}

// The sum of `at(offset)` under a filter of `2 * radius + 1` taps.
template <typename Total, typename Line>
__device__ inline Total filtered(const int* taps, int radius, Line at) {
    Total total = 0;
    for (int offset = -radius; offset <= radius; ++offset) total += Total(taps[offset + radius]) * Total(at(offset));
    return total;
}

// The same for samples of 16 bits, rounded to 16 bits again.
template <typename Line>
__device__ inline uint16 rounded_mean(const int* taps, int radius, Line at) {
    return uint16((filtered<uint32>(taps, radius, at) + 32768u) >> 16);
}
