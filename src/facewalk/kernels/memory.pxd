# C arrays that live as long as a Python list holds them, so that no kernel frees memory by hand.

from cpython.bytearray cimport PyByteArray_AS_STRING
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_CheckBuffer, PyObject_GetBuffer
from libc.string cimport memcpy


cdef inline void* zeros(list owner, Py_ssize_t count, Py_ssize_t width) except NULL:
    block = bytearray(count * width + 8)
    owner.append(block)
    return PyByteArray_AS_STRING(block)


cdef inline int load(double* target, object source, Py_ssize_t count) except -1:
    """Copy exactly `count` doubles from a sequence, from bytes, or from a contiguous array of doubles."""
    cdef Py_buffer view
    cdef Py_ssize_t i
    if PyObject_CheckBuffer(source):
        PyObject_GetBuffer(source, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
        fits = view.len == 8 * count and (view.format[0] == b"d" or view.format[0] == b"B")
        if fits:
            memcpy(target, view.buf, view.len)
        PyBuffer_Release(&view)
        if fits:
            return 0
    elif len(source) == count:
        for i in range(count):
            target[i] = source[i]
        return 0
    raise ValueError(f"expected {count} doubles")


cdef inline double* doubles(list owner, object source, Py_ssize_t count) except NULL:
    cdef double* target = <double*>zeros(owner, count, sizeof(double))
    load(target, source, count)
    return target


cdef inline int* integers(list owner, object source) except NULL:
    cdef int* target = <int*>zeros(owner, len(source), sizeof(int))
    cdef Py_ssize_t i
    for i, value in enumerate(source):
        target[i] = value
    return target


cdef inline list floats(const double* source, Py_ssize_t count):
    return [source[i] for i in range(count)]


cdef inline bytes packed(const void* source, Py_ssize_t size):
    return (<const char*>source)[:size]
