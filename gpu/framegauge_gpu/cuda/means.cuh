// A sum of samples as a rounded mean, in `steps` steps to an 8-bit level.
__device__ inline uint16 fine_mean(int64 total, int count, int depth, int steps) {
    const int64 divisor = int64(count) << (depth - 8);
    return uint16((total * steps + divisor / 2) / divisor);
}
