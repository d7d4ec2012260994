# A clock for kernels that work in slices of time.

from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec


cdef inline double seconds() noexcept:
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec
