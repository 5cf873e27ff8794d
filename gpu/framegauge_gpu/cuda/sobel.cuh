// The 3x3 Sobel gradient at one pixel. Past the picture's edge, the edge repeats.
struct Sobel {
    int across, down;

    template <typename T>
    __device__ Sobel(Plane<T> plane, int x, int y) {
        const auto at = [&](int dx, int dy) { return int(plane.nearest(x + dx, y + dy)); };
        across = at(1, -1) + 2 * at(1, 0) + at(1, 1) - at(-1, -1) - 2 * at(-1, 0) - at(-1, 1);
        down = at(-1, 1) + 2 * at(0, 1) + at(1, 1) - at(-1, -1) - 2 * at(0, -1) - at(1, -1);
    }

    // The squared magnitude, which fits for samples of 8 bits.
    __device__ int power() const { return across * across + down * down; }

    __device__ bool near_an_axis(double tangent) const {
        return min(abs(across), abs(down)) < tangent * max(abs(across), abs(down));
    }
};
