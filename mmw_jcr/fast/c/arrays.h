/* What the kernels share: numpy arrays as checked views, and the compiler's vector instructions. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <math.h>
#include <stdint.h>
#include <string.h>

/* Where the system can choose at load time, a function also gets a version for newer processors. */
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12
#define VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default"), flatten))
#elif defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 6
#define VECTORISED __attribute__((target_clones("avx2", "default"), flatten))
#else
#define VECTORISED
#endif

#ifdef _MSC_VER
#define restrict __restrict
#endif

#define MOST_ARRAYS 24
#define ANY (-1) /* as the length of an axis */

/* The arrays of one call. `close_arrays` gives them back. */
typedef struct {
    Py_buffer views[MOST_ARRAYS];
    int count;
} Arrays;

typedef enum { READ = 0, WRITE = 1, SPACED_ROWS = 2 } Access;

/* An argument as an array of the struct module's `format`, with `axes` lengths after it.
 *
 * It must be contiguous, or with SPACED_ROWS only along its last axis. If it is not as asked, or if an earlier
 * argument was not, the result is NULL and an exception is set. */
const Py_buffer *open_array(Arrays *arrays, PyObject *object, int access, const char *format, int axes, ...);
void close_arrays(Arrays *arrays);

/* These two take a NULL from `open_array`, so that a function need only test for an exception once. */
static inline void *contents(const Py_buffer *view) {
    return view ? view->buf : NULL;
}
static inline int length(const Py_buffer *view, int axis) {
    return view ? (int)view->shape[axis] : 0;
}

static inline void *row_of(const Py_buffer *view, Py_ssize_t row) {
    return (char *)view->buf + row * view->strides[0];
}

/* Floats that are not negative have the order of their bits, whose maximum the compiler may vectorise. */
static inline float greatest(const float *power, Py_ssize_t count) {
    int32_t top = 0, bits;
    for (Py_ssize_t k = 0; k < count; k++) {
        memcpy(&bits, power + k, sizeof bits);
        top = bits > top ? bits : top;
    }
    float value;
    memcpy(&value, &top, sizeof value);
    return value;
}

PyObject *decode_two_lanes(PyObject *module, PyObject *arguments);
PyObject *copy_windowed(PyObject *module, PyObject *arguments);
PyObject *add_squares(PyObject *module, PyObject *arguments);
PyObject *has_bursts(PyObject *module, PyObject *arguments);
PyObject *passing_maxima(PyObject *module, PyObject *arguments);
PyObject *unfold(PyObject *module, PyObject *arguments);
