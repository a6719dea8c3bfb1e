/* Whether one RX holds another transmitter's bursts: the twin of `_has_bursts` in adc/bursts.py, for complex
 * samples. */
#include "arrays.h"

#define MOST_REFERENCES 12
#define AXES (2 * MOST_REFERENCES) /* each vector of the basis, and j times it; unused ones are zero */
#define CHIRPS 3                   /* that are projected together, so that their sums fill the registers */
#define BLOCK 32                   /* likewise, the floats of a chirp that are rebuilt together */

/* A chirp is 2 * `samples` floats, and is padded with zeros to `width`, a multiple of BLOCK. */
typedef struct {
    const Py_buffer *rows;
    int chirps, samples, width;
    double *basis; /* (reference, width + 2 * MOST_REFERENCES) */
    float *axes;   /* (axis, width) */
    float *across; /* (width, axis) */
    float *some;   /* (CHIRPS, width) */
    float *power;  /* (chirp, sample) */
} Work;

static inline void take_power(const float *restrict parts, int samples, float *restrict power) {
    for (int k = 0; k < samples; k++)
        power[k] = parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1];
}

/* Whether more than 1 / `share` of every `step`-th value lie below a level. That needs no sorting. */
static inline int is_below(const float *values, Py_ssize_t count, Py_ssize_t step, int share, float level) {
    Py_ssize_t below = 0, all = 0;
    for (Py_ssize_t k = 0; k < count; k += step)
        below += values[k] < level, all++;
    return below > all / share;
}

/* The twin of `_stands_out`, in power and not in amplitude. */
VECTORISED static int stands_out(const float *power, int chirps, int samples, float burst) {
    const Py_ssize_t count = (Py_ssize_t)chirps * samples, step = (samples / 32) | 1;
    if (!is_below(power, count, (count / 500) | 1, 4, greatest(power, count) / burst))
        return 0;
    float level = 0; /* the highest at which a chirp stands out from its own median */
    for (const float *row = power; row < power + count; row += samples) {
        float own = greatest(row, samples) / burst;
        level = own > level && is_below(row, samples, step, 2, own) ? own : level;
    }
    int lower = 0;
    for (const float *row = power; row < power + count; row += samples)
        lower += is_below(row, samples, step, 2, level);
    return level > 0.25f && lower > chirps / 2;
}

/* Gram-Schmidt on the reference chirps. Each has a further entry of its own, which adds `ridge` to the diagonal of
 * their Gram matrix. Returns the largest share of the basis that one sample has. */
VECTORISED static double make_basis(Work *work, const int *references, int count) {
    const int floats = 2 * work->samples, length = work->width + 2 * MOST_REFERENCES;
    double trace = 0;
    for (int i = 0; i < count; i++) {
        const float *chirp = row_of(work->rows, references[i]);
        for (int k = 0; k < floats; k++)
            work->basis[i * length + k] = chirp[k], trace += (double)chirp[k] * chirp[k];
    }
    for (int i = 0; i < count; i++) {
        double *restrict own = work->basis + i * length, energy = 0;
        own[floats + 2 * i] = sqrt(work->samples / 2.0 + 1e-12 * trace);
        for (const double *earlier = work->basis; earlier < work->basis + i * length; earlier += length) {
            double same[4] = {0}, crossed[4] = {0}; /* several sums, since the compiler may not reorder one */
            for (int k = 0; k < length; k += 4)
                for (int lane = 0; lane < 4; lane++) {
                    same[lane] += own[k + lane] * earlier[k + lane];
                    crossed[lane] += own[k + lane] * earlier[k + (lane ^ 1)];
                }
            double re = same[0] + same[1] + same[2] + same[3],
                   im = crossed[1] - crossed[0] + crossed[3] - crossed[2];
            for (int k = 0; k < length; k += 2) {
                own[k] -= re * earlier[k] - im * earlier[k + 1];
                own[k + 1] -= re * earlier[k + 1] + im * earlier[k];
            }
        }
        for (int k = 0; k < length; k++)
            energy += own[k] * own[k];
        double scale = 1 / sqrt(energy);
        for (int k = 0; k < length; k++)
            own[k] *= scale;
    }
    double most = 0;
    for (int k = 0; k < floats; k += 2) {
        double share = 0;
        for (int i = 0; i < count; i++) {
            double re = work->basis[i * length + k], im = work->basis[i * length + k + 1];
            float *plain = work->axes + 2 * i * work->width + k, *turned = plain + work->width;
            float *real = work->across + k * AXES + 2 * i, *imaginary = real + AXES;
            plain[0] = turned[1] = real[0] = imaginary[1] = (float)re;
            plain[1] = imaginary[0] = (float)im, turned[0] = real[1] = (float)-im;
            share += re * re + im * im;
        }
        most = share > most ? share : most;
    }
    return most;
}

/* Takes from `some` chirps their projection on the axes. */
VECTORISED static void project_out(const float *restrict axes, const float *restrict across, int width,
                                   float *restrict some) {
    float weights[CHIRPS][AXES] = {{0}};
    for (int k = 0; k < width; k++)
        for (int chirp = 0; chirp < CHIRPS; chirp++)
            for (int axis = 0; axis < AXES; axis++)
                weights[chirp][axis] += some[chirp * width + k] * across[k * AXES + axis];
    for (int first = 0; first < width; first += BLOCK) {
        float sums[CHIRPS][BLOCK] = {{0}};
        for (int axis = 0; axis < AXES; axis++)
            for (int chirp = 0; chirp < CHIRPS; chirp++)
                for (int k = 0; k < BLOCK; k++)
                    sums[chirp][k] += weights[chirp][axis] * axes[axis * width + first + k];
        for (int chirp = 0; chirp < CHIRPS; chirp++)
            for (int k = 0; k < BLOCK; k++)
                some[chirp * width + first + k] -= sums[chirp][k];
    }
}

VECTORISED static int find_bursts(Work *work, int run, double most_share, float burst) {
    const int samples = work->samples;
    int references[MOST_REFERENCES];
    for (int i = 0; i < 2 * run; i++) {
        references[i] = i < run ? work->chirps / 4 + i : work->chirps - 2 * run + i;
        take_power(row_of(work->rows, references[i]), samples, work->power + i * samples);
    }
    if (make_basis(work, references, 2 * run) > most_share || stands_out(work->power, 2 * run, samples, burst))
        return 1;
    for (int first = 0; first < work->chirps; first += CHIRPS) {
        int count = work->chirps - first < CHIRPS ? work->chirps - first : CHIRPS;
        for (int k = 0; k < count; k++)
            memcpy(work->some + k * work->width, row_of(work->rows, first + k), 2 * samples * sizeof(float));
        project_out(work->axes, work->across, work->width, work->some);
        for (int k = 0; k < count; k++)
            take_power(work->some + k * work->width, samples, work->power + (size_t)(first + k) * samples);
    }
    return stands_out(work->power, work->chirps, samples, burst);
}

/* has_bursts(rows, run, most_share, burst) -> bool, for complex64 rows with axes (chirp, sample). */
PyObject *has_bursts(PyObject *module, PyObject *arguments) {
    PyObject *rows;
    int run, found = 0;
    double most_share;
    float burst;
    if (!PyArg_ParseTuple(arguments, "Oidf", &rows, &run, &most_share, &burst))
        return NULL;
    Arrays arrays = {.count = 0};
    Work work = {.rows = open_array(&arrays, rows, READ | SPACED_ROWS, "Zf", 2, ANY, ANY)};
    if (work.rows && (run < 1 || 2 * run > MOST_REFERENCES || run > work.rows->shape[0] / 4 ||
                      work.rows->shape[1] < 1 || work.rows->shape[1] > INT_MAX / (4 * AXES)))
        PyErr_SetString(PyExc_ValueError, "the reference chirps do not fit the frame");
    else if (work.rows) {
        work.chirps = (int)work.rows->shape[0], work.samples = (int)work.rows->shape[1];
        work.width = (2 * work.samples + BLOCK - 1) / BLOCK * BLOCK;
        work.basis = PyMem_Calloc(MOST_REFERENCES * (work.width + 2 * MOST_REFERENCES), sizeof(double));
        work.axes = PyMem_Calloc((2 * AXES + CHIRPS) * work.width, sizeof(float));
        work.power = PyMem_Malloc((size_t)work.chirps * work.samples * sizeof(float));
        if (work.basis && work.axes && work.power) {
            work.across = work.axes + AXES * work.width, work.some = work.across + AXES * work.width;
            found = find_bursts(&work, run, most_share, burst * burst);
        } else
            PyErr_NoMemory();
        PyMem_Free(work.basis), PyMem_Free(work.axes), PyMem_Free(work.power);
    }
    close_arrays(&arrays);
    return PyErr_Occurred() ? NULL : PyBool_FromLong(found);
}
