/* The passes over a whole frame on either side of its FFTs. */
#include "arrays.h"

VECTORISED static void decode_row(const char *restrict words, int groups, int swap, float *restrict out) {
    for (int group = 0; group < groups; group++) {
        int16_t w[4];
        memcpy(w, words + 8 * (size_t)group, 8); /* a frame may start at an odd address */
        float a0 = w[0], a1 = w[1], b0 = w[2], b1 = w[3], *parts = out + 4 * (size_t)group;
        if (swap)
            parts[0] = b0, parts[1] = a0, parts[2] = b1, parts[3] = a1;
        else
            parts[0] = a0, parts[1] = b0, parts[2] = a1, parts[3] = b1;
    }
}

/* decode_two_lanes(rows, swap, out), the twin of `_decode` in adc/codec.py.
 *
 * In each row, the int16 words a0 a1 b0 b1 become the float32 a0 b0 a1 b1, or with `swap` b0 a0 b1 a1. */
PyObject *decode_two_lanes(PyObject *module, PyObject *arguments) {
    PyObject *rows_object, *out_object;
    int swap;
    if (!PyArg_ParseTuple(arguments, "OpO", &rows_object, &swap, &out_object))
        return NULL;
    Arrays arrays = {.count = 0};
    const Py_buffer *rows = open_array(&arrays, rows_object, READ | SPACED_ROWS, "h", 2, ANY, ANY);
    const Py_buffer *out =
        open_array(&arrays, out_object, WRITE | SPACED_ROWS, "f", 2, rows ? (int)rows->shape[0] : 0, ANY);
    if (out && (rows->shape[1] % 4 || out->shape[1] < rows->shape[1]))
        PyErr_SetString(PyExc_ValueError, "the rows must be whole groups of four words, and fit the output");
    else if (out)
        for (Py_ssize_t row = 0; row < rows->shape[0]; row++)
            decode_row(row_of(rows, row), (int)rows->shape[1] / 4, swap, row_of(out, row));
    close_arrays(&arrays);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

VECTORISED static void add_row(const float *restrict parts, int cells, float *restrict power) {
    for (int cell = 0; cell < cells; cell++)
        power[cell] += parts[2 * cell] * parts[2 * cell] + parts[2 * cell + 1] * parts[2 * cell + 1];
}

/* add_squares(spectra, power), the twin of the sums in dsp/range_doppler.py.
 *
 * Adds the power of complex64 spectra with axes (channel, Doppler, range) to a float32 map (Doppler, range). */
PyObject *add_squares(PyObject *module, PyObject *arguments) {
    PyObject *spectra_object, *power_object;
    if (!PyArg_ParseTuple(arguments, "OO", &spectra_object, &power_object))
        return NULL;
    Arrays arrays = {.count = 0};
    const Py_buffer *power = open_array(&arrays, power_object, WRITE, "f", 2, ANY, ANY);
    int rows = power ? (int)power->shape[0] : 0, cells = power ? (int)power->shape[1] : 0;
    const Py_buffer *spectra = open_array(&arrays, spectra_object, READ | SPACED_ROWS, "Zf", 3, ANY, rows, cells);
    for (int row = 0; spectra && row < rows; row++)
        for (Py_ssize_t channel = 0; channel < spectra->shape[0]; channel++)
            add_row((float *)((char *)row_of(spectra, channel) + row * spectra->strides[1]), cells, row_of(power, row));
    close_arrays(&arrays);
    return spectra ? Py_NewRef(Py_None) : NULL;
}
