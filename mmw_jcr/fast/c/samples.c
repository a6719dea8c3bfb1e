/* The passes over a whole frame on either side of its FFTs. */
#include "arrays.h"

static inline float word(const char *words, int index) {
    int16_t value;
    memcpy(&value, words + 2 * (size_t)index, 2); /* a frame may start at an odd address */
    return value;
}

VECTORISED static void decode_row(const char *restrict w, int count, int swap, const float *restrict window,
                                  float scale, float *restrict out) {
    if (swap)
        for (int k = 0; k < count; k += 4)
            out[k] = word(w, k + 2), out[k + 1] = word(w, k), out[k + 2] = word(w, k + 3),
            out[k + 3] = word(w, k + 1);
    else
        for (int k = 0; k < count; k += 4)
            out[k] = word(w, k), out[k + 1] = word(w, k + 2), out[k + 2] = word(w, k + 1),
            out[k + 3] = word(w, k + 3);
    for (int k = 0; window && k < count; k++)
        out[k] *= scale * window[k];
}

/* decode_two_lanes(rows, swap, out[, slow_time, fast_time]), the twin of `_decode` in adc/codec.py.
 *
 * In each row, the int16 words a0 a1 b0 b1 become the float32 a0 b0 a1 b1, or with `swap` b0 a0 b1 a1. The windows
 * have a float32 weight for each row, and for each float of a row. */
PyObject *decode_two_lanes(PyObject *module, PyObject *arguments) {
    PyObject *rows_object, *out_object, *slow_object = NULL, *fast_object = Py_None;
    int swap;
    if (!PyArg_ParseTuple(arguments, "OpO|OO", &rows_object, &swap, &out_object, &slow_object, &fast_object))
        return NULL;
    Arrays arrays = {.count = 0};
    const Py_buffer *rows = open_array(&arrays, rows_object, READ | SPACED_ROWS, "h", 2, ANY, ANY);
    const int count = length(rows, 0), words = length(rows, 1);
    const Py_buffer *out = open_array(&arrays, out_object, WRITE | SPACED_ROWS, "f", 2, count, ANY);
    const float *slow = slow_object ? contents(open_array(&arrays, slow_object, READ, "f", 1, count)) : NULL;
    const float *fast = slow_object ? contents(open_array(&arrays, fast_object, READ, "f", 1, words)) : NULL;
    if (!PyErr_Occurred() && (words % 4 || out->shape[1] < words))
        PyErr_SetString(PyExc_ValueError, "the rows must be whole groups of four words, and fit the output");
    else if (!PyErr_Occurred())
        for (int row = 0; row < count; row++)
            decode_row(row_of(rows, row), words, swap, fast, slow ? slow[row] : 1, row_of(out, row));
    close_arrays(&arrays);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

VECTORISED static void window_row(const float *restrict parts, int count, const float *restrict window, float scale,
                                  float *restrict out) {
    for (int k = 0; k < count; k++)
        out[k] = parts[k] * (scale * window[k]);
}

/* copy_windowed(rows, out, slow_time, fast_time): the same for rows that are float32 already. */
PyObject *copy_windowed(PyObject *module, PyObject *arguments) {
    PyObject *rows_object, *out_object, *slow_object, *fast_object;
    if (!PyArg_ParseTuple(arguments, "OOOO", &rows_object, &out_object, &slow_object, &fast_object))
        return NULL;
    Arrays arrays = {.count = 0};
    const Py_buffer *rows = open_array(&arrays, rows_object, READ | SPACED_ROWS, "f", 2, ANY, ANY);
    const int count = length(rows, 0), parts = length(rows, 1);
    const Py_buffer *out = open_array(&arrays, out_object, WRITE | SPACED_ROWS, "f", 2, count, parts);
    const float *slow = contents(open_array(&arrays, slow_object, READ, "f", 1, count));
    const float *fast = contents(open_array(&arrays, fast_object, READ, "f", 1, parts));
    for (int row = 0; fast && row < count; row++)
        window_row(row_of(rows, row), parts, fast, slow[row], row_of(out, row));
    close_arrays(&arrays);
    return fast ? Py_NewRef(Py_None) : NULL;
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
    const int rows = length(power, 0), cells = length(power, 1);
    const Py_buffer *spectra = open_array(&arrays, spectra_object, READ | SPACED_ROWS, "Zf", 3, ANY, rows, cells);
    for (int row = 0; spectra && row < rows; row++)
        for (Py_ssize_t channel = 0; channel < spectra->shape[0]; channel++)
            add_row((float *)((char *)row_of(spectra, channel) + row * spectra->strides[1]), cells,
                    row_of(power, row));
    close_arrays(&arrays);
    return spectra ? Py_NewRef(Py_None) : NULL;
}
