/* Order-statistic CFAR on the local maxima of a map: the twin of `Cfar.detect` in dsp/cfar.py. */
#include "arrays.h"

#define CHECK_EVERY 8 /* training cells; testing less often lets the processor guess fewer branches wrongly */

typedef struct {
    const float *cells; /* the padded map */
    Py_ssize_t stride;  /* from row to row of it */
    const int64_t *training;
    int count, rank;
    float factor;
} Cfar;

static inline float greater(float a, float b) {
    return a > b ? a : b;
}

/* Marks the cells of a row that none of their eight neighbours exceeds. */
VECTORISED static void mark_maxima(const float *own, Py_ssize_t stride, int width, char *restrict marks) {
    const float *above = own - stride, *below = own + stride;
    for (int k = 0; k < width; k++) {
        float top = greater(greater(above[k - 1], above[k]), greater(above[k + 1], own[k - 1]));
        top = greater(top, greater(greater(below[k - 1], below[k]), greater(below[k + 1], own[k + 1])));
        marks[k] = own[k] >= top;
    }
}

/* Whether a cell exceeds the factor times more than `rank` of its training cells. Noise soon fails. */
static int may_pass(const Cfar *cfar, const float *cell) {
    int spare = cfar->count - cfar->rank;
    for (int k = 0; k < cfar->count && spare > 0;)
        for (int end = k + CHECK_EVERY < cfar->count ? k + CHECK_EVERY : cfar->count; k < end; k++)
            spare -= cell[cfar->training[k]] * cfar->factor > *cell;
    return spare > 0;
}

/* The training cell that `rank` others lie below. Counting is quicker than sorting so few. */
VECTORISED static float order_statistic(const Cfar *cfar, const float *cell, float *restrict values) {
    for (int k = 0; k < cfar->count; k++)
        values[k] = cell[cfar->training[k]];
    float low = -INFINITY, high = INFINITY; /* the answer is above the one, and at most the other */
    for (int k = 0; k < cfar->count; k++) {
        if (!(values[k] > low && values[k] < high))
            continue;
        int at_most = 0;
        for (int other = 0; other < cfar->count; other++)
            at_most += values[other] <= values[k];
        *(at_most > cfar->rank ? &high : &low) = values[k];
    }
    return high;
}

/* passing_maxima(padded, top, left, training, rank, factor, found, statistics) -> how many were found
 *
 * Finds each local maximum that is at least `factor` times its order statistic.
 *
 *   padded      The float32 map, wrapped round by `top` rows and `left` columns, at least one, on each side.
 *   training    The training cells' offsets from their cell in the flattened `padded`.
 *   found       Gets each maximum's index in the flattened map. It has room for all cells.
 *   statistics  Gets its order statistic. */
PyObject *passing_maxima(PyObject *module, PyObject *arguments) {
    PyObject *objects[4];
    int top, left;
    Cfar cfar;
    if (!PyArg_ParseTuple(arguments, "OiiOifOO", &objects[0], &top, &left, &objects[1], &cfar.rank, &cfar.factor,
                          &objects[2], &objects[3]))
        return NULL;
    Arrays arrays = {.count = 0};
    const Py_buffer *padded = open_array(&arrays, objects[0], READ, "f", 2, ANY, ANY);
    Py_ssize_t height = padded ? padded->shape[0] - 2 * top : 0, width = padded ? padded->shape[1] - 2 * left : 0;
    const Py_buffer *training = open_array(&arrays, objects[1], READ, "q", 1, ANY);
    const Py_buffer *found = open_array(&arrays, objects[2], WRITE, "q", 1, ANY);
    const Py_buffer *statistics = open_array(&arrays, objects[3], WRITE, "f", 1, length(found, 0));
    Py_ssize_t count = 0;
    if (statistics) {
        cfar.cells = padded->buf, cfar.stride = padded->shape[1];
        cfar.training = training->buf, cfar.count = (int)training->shape[0];
        int sound = top > 0 && left > 0 && height > 0 && width > 0 && found->shape[0] == height * width;
        for (int k = 0; k < cfar.count; k++)
            sound = sound && llabs(cfar.training[k]) <= top * cfar.stride + left;
        float *values = sound ? PyMem_Malloc(cfar.count * sizeof(float) + width * (sizeof(int) + 1)) : NULL;
        if (!values)
            PyErr_SetString(sound ? PyExc_MemoryError : PyExc_ValueError,
                            "the map does not fit its training cells");
        for (Py_ssize_t row = 0; values && row < height; row++) {
            const float *own = cfar.cells + (top + row) * cfar.stride + left;
            int *columns = (int *)(values + cfar.count), maxima = 0;
            char *marks = (char *)(columns + width);
            mark_maxima(own, cfar.stride, (int)width, marks);
            for (int k = 0; k < width; k++) /* without a branch, which noise would make unpredictable */
                columns[maxima] = k, maxima += marks[k];
            for (int k = 0; k < maxima; k++)
                if (may_pass(&cfar, own + columns[k])) {
                    ((int64_t *)found->buf)[count] = row * width + columns[k];
                    ((float *)statistics->buf)[count++] = order_statistic(&cfar, own + columns[k], values);
                }
        }
        PyMem_Free(values);
    }
    close_arrays(&arrays);
    return PyErr_Occurred() ? NULL : PyLong_FromSsize_t(count);
}
