// The sum of squared differences in block (x, y), which is `side` pixels on a side.
__device__ inline int block_error(Plane<const uint8> a, Plane<const uint8> b, int x, int y, int side) {
    int error = 0;
    for (int row = y * side; row < (y + 1) * side; ++row)
        for (int column = x * side; column < (x + 1) * side; ++column) {
            const int difference = a(column, row) - b(column, row);
            error += difference * difference;
        }
    return error;
}
