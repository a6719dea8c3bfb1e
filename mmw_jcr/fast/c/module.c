/* The extension module `kernels`: inner loops of the signal chain. Each has a numpy twin, which explains the
 * method, which runs where there is no C compiler, and to which a test holds it. */
#include "arrays.h"

#include <stdarg.h>

static int has_format(const Py_buffer *view, const char *format) {
    const char *own = view->format + (view->format[0] == '=' || view->format[0] == '@');
    if (strcmp(format, "q") == 0) /* numpy's int64 is a long on some systems */
        return view->itemsize == 8 && (strcmp(own, "q") == 0 || strcmp(own, "l") == 0);
    return strcmp(own, format) == 0;
}

const Py_buffer *open_array(Arrays *arrays, PyObject *object, int access, const char *format, int axes, ...) {
    Py_buffer *view = &arrays->views[arrays->count];
    int flags = (access & SPACED_ROWS ? PyBUF_STRIDES : PyBUF_C_CONTIGUOUS) | (access & WRITE ? PyBUF_WRITABLE : 0);
    if (PyErr_Occurred() || PyObject_GetBuffer(object, view, flags | PyBUF_FORMAT) < 0)
        return NULL;
    arrays->count++;
    int fits = view->ndim == axes && has_format(view, format);
    fits = fits && (view->shape[axes - 1] < 2 || view->strides[axes - 1] == view->itemsize);
    va_list lengths;
    va_start(lengths, axes);
    for (int axis = 0; fits && axis < axes; axis++) {
        int wanted = va_arg(lengths, int);
        fits = view->shape[axis] <= INT_MAX / 4 && (wanted == ANY || view->shape[axis] == wanted);
    }
    va_end(lengths);
    if (!fits)
        PyErr_Format(PyExc_ValueError, "array %d of this kernel has the wrong shape or dtype", arrays->count);
    return fits ? view : NULL;
}

void close_arrays(Arrays *arrays) {
    while (arrays->count)
        PyBuffer_Release(&arrays->views[--arrays->count]);
}

/* rounded(value, steps), the twin of `rounded` in dsp/rounding.py. */
static PyObject *rounded(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    if (count != 2)
        return PyErr_Format(PyExc_TypeError, "rounded takes 2 arguments, not %zd", count);
    double value = PyFloat_AsDouble(arguments[0]), steps = PyErr_Occurred() ? 1 : PyFloat_AsDouble(arguments[1]);
    if (PyErr_Occurred())
        return NULL;
    return PyFloat_FromDouble(fabs(value) < 1e12 ? (rint(value * steps) + 0.0) / steps : value); /* never -0 */
}

static PyMethodDef functions[] = {
    {"decode_two_lanes", decode_two_lanes, METH_VARARGS, "See samples.c."},
    {"copy_windowed", copy_windowed, METH_VARARGS, "See samples.c."},
    {"add_squares", add_squares, METH_VARARGS, "See samples.c."},
    {"has_bursts", has_bursts, METH_VARARGS, "See bursts.c."},
    {"passing_maxima", passing_maxima, METH_VARARGS, "See cfar.c."},
    {"unfold", unfold, METH_VARARGS, "See sources.c."},
    {"rounded", (PyCFunction)(void (*)(void))rounded, METH_FASTCALL, "See module.c."},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "kernels", .m_methods = functions};

PyMODINIT_FUNC PyInit_kernels(void) {
    return PyModule_Create(&definition);
}
