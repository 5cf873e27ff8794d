// Serves launches over stdin and stdout; host.py is the other end.
//
// Each array gets an allocation of exactly its size, so that AddressSanitizer sees any step past its ends.

#include <type_traits>
#include <utility>

namespace shim {

constexpr int MAX_ARGUMENTS = 64;
static void* arguments[MAX_ARGUMENTS];

template <typename T>
T argument(int index) {
    if constexpr (std::is_pointer_v<T>) return static_cast<T>(arguments[index]);
    else return *static_cast<T*>(arguments[index]);
}

// As in "in:u1", "out:f8" or "value:i4", with NumPy's names for the types.
template <typename T>
void describe() {
    using Element = std::remove_pointer_t<T>;
    const char* role = !std::is_pointer_v<T> ? "value" : std::is_const_v<Element> ? "in" : "out";
    const bool boolean = std::is_same_v<std::remove_cv_t<Element>, bool>;
    const char kind = boolean ? 'b' : std::is_floating_point_v<Element> ? 'f' : std::is_signed_v<Element> ? 'i' : 'u';
    printf(" %s:%c%zu", role, kind, sizeof(Element));
}

template <auto function>
struct Entry;

template <typename... Parameters, void (*function)(Parameters...)>
struct Entry<function> {
    static void call() {
        []<size_t... index>(std::index_sequence<index...>) {
            function(argument<Parameters>(index)...);
        }(std::index_sequence_for<Parameters...>{});
    }
    static void announce() {
        (describe<Parameters>(), ...);
        printf("\n");
    }
};

inline bool receive(void* into, size_t bytes) { return fread(into, 1, bytes, stdin) == bytes; }

template <auto... functions>
int serve() {
    (Entry<functions>::announce(), ...);
    void (*const entries[])() = {Entry<functions>::call...};
    struct { unsigned kernel, backwards, count; dim3 grid, block; } launch;
    struct { unsigned bytes, returned; } sizes[MAX_ARGUMENTS];
    while (fflush(stdout), receive(&launch, sizeof launch)) {
        for (unsigned index = 0; index < launch.count; ++index) {
            receive(&sizes[index], sizeof sizes[index]);
            receive(arguments[index] = malloc(sizes[index].bytes), sizes[index].bytes);
        }
        kernel = entries[launch.kernel], gridDim = launch.grid, blockDim = launch.block;
        run_grid(launch.backwards);
        for (unsigned index = 0; index < launch.count; ++index) {
            if (sizes[index].returned) fwrite(arguments[index], 1, sizes[index].bytes, stdout);
            free(arguments[index]);
        }
        putchar('\n');
    }
    return 0;
}

}  // namespace shim
