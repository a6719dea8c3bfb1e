/* The one or two sources in each cell, with their Doppler hypothesis: the twin of `unfold` in dsp/sources.py. */
#include "waves.h"

#define MOST_HYPOTHESES 48

/* A row of the table that `_unfold_compiled` makes. */
typedef struct {
    double power, noise, signal, noise_limit, crowded_misfit, least_pair_power, impossible_misfit;
} Limits;

/* The constants of dsp/sources.py and dsp/unfolding.py. */
typedef struct {
    int single_steps, rough_steps, fine_steps;
    double max_misfit, max_correlation, max_elevation_sine, promising_misfit, replacement_log_odds;
    double misfit_floor, no_plane_wave, exponent;
} Rules;

/* The arrays of `Sources`, filled as far as `count`. */
typedef struct {
    int count;
    int64_t *cell, *hypothesis;
    double *power, *angles, *log_likelihood;
    char *alone;
} Sources;

typedef struct {
    Array array;
    Rules rules;
    int slots, hypotheses, tried;
    const Complex *decoder; /* (hypothesis, tx, slot): takes out the hypothesis's Doppler, and the code */
    Sources out;
    /* The cell at hand. */
    int cell;
    const Limits *limits;
    const double *log_prior;
    double no_wave_likelihood;
    double outside[MOST_HYPOTHESES]; /* the power that no TX can have sent */
    Complex values[MOST_HYPOTHESES][MOST_CHANNELS], residuals[MOST_HYPOTHESES][MOST_CHANNELS];
    Fit singles[MOST_HYPOTHESES], pairs[MOST_HYPOTHESES];
} Work;

static int is_invisible(const Fit *fit, int source) {
    const double *direction = fit->direction[source];
    return direction[0] * direction[0] + direction[1] * direction[1] >= 1;
}

static double log_likelihood(const Work *work, double misfit) {
    double share = misfit / work->limits->power + work->rules.misfit_floor;
    return log(pow(share, -work->rules.exponent) + work->no_wave_likelihood);
}

static int most_probable(const Work *work, const double *likelihood) {
    int best = 0;
    for (int h = 1; h < work->hypotheses; h++)
        if (likelihood[h] + work->log_prior[h] > likelihood[best] + work->log_prior[best])
            best = h;
    return best;
}

/* A large misfit counts as noise. */
static void fill_angles(const Work *work, const Fit *fit, int source, double angles[4]) {
    int integrations = work->slots * work->array.rx;
    double noise = at_least(work->limits->noise / integrations, fit->misfit / at_least(integrations - 2, 1));
    angles_of(&work->array, fit, source, noise, angles);
}

/* Adds a source to the output, and returns the place for its (hypothesis, 4) angles. */
static double *add_source(Work *work, int chosen, double power, int alone, const double *likelihood) {
    Sources *out = &work->out;
    size_t at = out->count++;
    out->cell[at] = work->cell, out->hypothesis[at] = chosen, out->power[at] = power, out->alone[at] = (char)alone;
    memcpy(out->log_likelihood + at * work->hypotheses, likelihood, work->hypotheses * sizeof(double));
    return memset(out->angles + 4 * at * work->hypotheses, 0, 4 * work->hypotheses * sizeof(double));
}

/* Fits one source under each hypothesis. Returns the least misfit among those that the prior allows. */
static double fit_singles(Work *work, const Complex *cell) {
    const int tx = work->array.tx, rx = work->array.rx;
    double total = 0, least = INFINITY;
    for (int k = 0; k < work->slots * rx; k++)
        total += power_of(cell[k]);
    for (int h = 0; h < work->hypotheses; h++) {
        double inside = 0;
        for (int t = 0; t < tx; t++)
            for (int r = 0; r < rx; r++) {
                Complex value = {0, 0};
                for (int slot = 0; slot < work->slots; slot++)
                    value =
                        plus(value, times(work->decoder[(h * tx + t) * work->slots + slot], cell[slot * rx + r]));
                work->values[h][t * rx + r] = value;
                inside += power_of(value);
            }
        work->outside[h] = tx < work->slots ? at_least(total - inside, 0) : 0;
        Fit *fit = &work->singles[h];
        strongest_beam(&work->array, work->values[h], fit->direction[0]);
        fit_one(&work->array, work->values[h], work->rules.single_steps, fit, work->residuals[h]);
        fit->misfit += work->outside[h];
        if (isfinite(work->log_prior[h]))
            least = at_most(least, fit->misfit);
    }
    return least;
}

/* Takes more steps with two sources under each hypothesis that is tried. Returns the least misfit. */
static double refine_pairs(Work *work, int steps) {
    double least = INFINITY;
    for (int h = 0; h < work->tried; h++) {
        fit_two(&work->array, work->values[h], steps, &work->pairs[h], work->residuals[h]);
        work->pairs[h].misfit += work->outside[h];
        least = at_most(least, work->pairs[h].misfit);
    }
    return least;
}

/* Each pair's log-likelihood, less what a slow target beside a wall could imitate. */
static void weigh_pairs(const Work *work, double *likelihood) {
    for (int h = 0; h < work->hypotheses; h++)
        likelihood[h] = h < work->tried ? log_likelihood(work, work->pairs[h].misfit) : -INFINITY;
    int slowest = 0;
    for (int h = 1; h < work->tried; h++)
        slowest = work->log_prior[h] > work->log_prior[slowest] ? h : slowest;
    double reference = likelihood[slowest];
    for (int h = 0; h < work->tried; h++) {
        const Fit *pair = &work->pairs[h];
        if (likelihood[h] <= reference)
            continue;
        double most = reference;
        if (at_least(fabs(pair->direction[0][1]), fabs(pair->direction[1][1])) <= work->rules.max_elevation_sine) {
            double wall = multipath_misfit(&work->array, work->values[slowest], pair) + work->outside[slowest];
            most += at_least(likelihood[h] - log_likelihood(work, wall), 0);
        }
        likelihood[h] = at_most(likelihood[h], most);
    }
}

static double squared_distance(const double a[2], const double b[2]) {
    return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]);
}

/* Adds the cell's two sources and returns 1, if it is better told as two than as one with that misfit. */
static int add_pair(Work *work, double single_misfit) {
    const Rules *rules = &work->rules;
    for (int h = 0; h < work->tried; h++) {
        work->pairs[h] = work->singles[h];
        strongest_beam(&work->array, work->residuals[h], work->pairs[h].direction[1]);
    }
    if (!(refine_pairs(work, rules->rough_steps) < rules->promising_misfit * single_misfit))
        return 0;
    double explained =
        at_least(rules->max_misfit * single_misfit, at_most(work->limits->noise_limit, single_misfit / 3));
    if (!(refine_pairs(work, rules->fine_steps) < explained))
        return 0;
    double likelihood[MOST_HYPOTHESES];
    weigh_pairs(work, likelihood);
    int chosen = most_probable(work, likelihood);
    const Fit *best = &work->pairs[chosen];
    int distinct = best->correlation < rules->max_correlation && !is_invisible(best, 0) && !is_invisible(best, 1);
    if (!(distinct && best->misfit < explained &&
          at_most(best->power[0], best->power[1]) > work->limits->least_pair_power))
        return 0;
    for (int h = 0; h < work->tried; h++)
        if (is_invisible(&work->pairs[h], 0) || is_invisible(&work->pairs[h], 1))
            likelihood[h] = -INFINITY;
    for (int source = 0; source < 2; source++) {
        double *angles = add_source(work, chosen, best->power[source], 0, likelihood);
        for (int h = 0; h < work->tried;
             h++) { /* under another hypothesis it becomes the nearer of that fit's two */
            const Fit *pair = &work->pairs[h];
            const double *own = best->direction[source];
            int nearer = squared_distance(pair->direction[1], own) < squared_distance(pair->direction[0], own);
            fill_angles(work, pair, nearer, angles + 4 * h);
        }
    }
    return 1;
}

/* Adds the cell's one source, unless its direction is impossible. */
static void add_single(Work *work) {
    double likelihood[MOST_HYPOTHESES];
    int visible = -1;
    for (int h = 0; h < work->hypotheses; h++) {
        likelihood[h] = log_likelihood(work, work->singles[h].misfit);
        if (!is_invisible(&work->singles[h], 0) && (visible < 0 || likelihood[h] > likelihood[visible]))
            visible = h;
    }
    int chosen = most_probable(work, likelihood);
    if (is_invisible(&work->singles[chosen], 0) && visible >= 0 &&
        likelihood[visible] > likelihood[chosen] + work->rules.replacement_log_odds)
        chosen = visible;
    for (int h = 0; h < work->hypotheses; h++)
        if (is_invisible(&work->singles[h], 0) && work->singles[h].misfit > work->limits->impossible_misfit)
            likelihood[h] = -INFINITY;
    if (likelihood[chosen] == -INFINITY)
        return;
    double *angles = add_source(work, chosen, work->limits->signal, 1, likelihood);
    for (int h = 0; h < work->hypotheses; h++)
        fill_angles(work, &work->singles[h], 0, angles + 4 * h);
}

/* Reads the tables of a `KernelInput` of dsp/angles.py. */
static void open_tables(Arrays *arrays, PyObject *tables, Array *array) {
    PyObject *antennas, *gains, *row, *across, *upward, *central, *u, *w;
    Beams *beams = &array->beams;
    if (!PyArg_ParseTuple(tables, "OO(dd)(dd)dOOOOOO", &antennas, &gains, &array->step[0], &array->step[1],
                          &array->limit[0], &array->limit[1], &array->damping, &row, &across, &upward, &central, &u,
                          &w))
        return;
    const Py_buffer *view = open_array(arrays, gains, READ, "Zd", 2, ANY, ANY);
    array->gains = contents(view), array->tx = length(view, 0), array->rx = length(view, 1);
    if (view && (!array->tx || !array->rx || view->len > (Py_ssize_t)(MOST_CHANNELS * sizeof(Complex))))
        PyErr_SetString(PyExc_ValueError, "the array has too many channels, or none");
    array->channels = PyErr_Occurred() ? 0 : array->tx * array->rx;
    array->antennas = contents(open_array(arrays, antennas, READ, "d", 2, array->tx + array->rx, 2));
    view = open_array(arrays, central, READ, "f", 2, ANY, ANY);
    beams->central = contents(view), beams->w_count = length(view, 0), beams->u_count = length(view, 1);
    view = open_array(arrays, upward, READ, "Zf", 2, beams->w_count, ANY);
    beams->upward = contents(view), beams->rows = length(view, 1);
    beams->across = contents(open_array(arrays, across, READ, "f", 3, array->channels, 2, beams->u_count));
    beams->u = contents(open_array(arrays, u, READ, "d", 1, beams->u_count));
    beams->w = contents(open_array(arrays, w, READ, "d", 1, beams->w_count));
    beams->row = contents(open_array(arrays, row, READ, "q", 1, array->channels));
    for (int c = 0; beams->row && c < array->channels; c++)
        if (beams->row[c] < 0 || beams->row[c] >= beams->rows || !beams->u_count || !beams->w_count)
            PyErr_SetString(PyExc_ValueError, "the beams do not fit the array");
}

/* Reads a `Sources` with room for so many. */
static void open_sources(Arrays *arrays, PyObject *sources, int room, int hypotheses, Sources *out) {
    PyObject *cell, *hypothesis, *power, *alone, *angles, *likelihood;
    if (PyErr_Occurred() ||
        !PyArg_ParseTuple(sources, "OOOOOO", &cell, &hypothesis, &power, &alone, &angles, &likelihood))
        return;
    out->cell = contents(open_array(arrays, cell, WRITE, "q", 1, room));
    out->hypothesis = contents(open_array(arrays, hypothesis, WRITE, "q", 1, room));
    out->power = contents(open_array(arrays, power, WRITE, "d", 1, room));
    out->alone = contents(open_array(arrays, alone, WRITE, "?", 1, room));
    out->angles = contents(open_array(arrays, angles, WRITE, "d", 3, room, hypotheses, 4));
    out->log_likelihood = contents(open_array(arrays, likelihood, WRITE, "d", 2, room, hypotheses));
}

static void unfold_cells(Work *work, const Py_buffer *values, const Py_buffer *log_prior, const Py_buffer *limits) {
    prepare_array(&work->array);
    for (work->cell = 0; work->cell < values->shape[0]; work->cell++) {
        work->limits = (const Limits *)limits->buf + work->cell;
        work->log_prior = (const double *)log_prior->buf + (size_t)work->cell * work->hypotheses;
        double no_wave = work->rules.no_plane_wave + work->limits->noise / work->limits->power;
        work->no_wave_likelihood = pow(no_wave, -work->rules.exponent);
        double least =
            fit_singles(work, (const Complex *)values->buf + (size_t)work->cell * work->slots * work->array.rx);
        if (!(least > work->limits->crowded_misfit && add_pair(work, least)))
            add_single(work);
    }
}

/* unfold(values, log_prior, limits, decoder, tried, rules, tables, sources) -> how many sources were found
 *
 * `_unfold_compiled` in dsp/sources.py makes the arguments. The sources come in the order of their cells. */
PyObject *unfold(PyObject *module, PyObject *arguments) {
    PyObject *values_object, *prior_object, *limits_object, *decoder_object, *tables, *sources;
    Work *work = PyMem_Malloc(sizeof(Work));
    if (!work)
        return PyErr_NoMemory();
    Arrays arrays = {.count = 0};
    Rules *rules = &work->rules;
    work->array = (Array){0}, work->out = (Sources){0};
    if (PyArg_ParseTuple(arguments, "OOOOi(iiidddddddd)O!O!", &values_object, &prior_object, &limits_object,
                         &decoder_object, &work->tried, &rules->single_steps, &rules->rough_steps,
                         &rules->fine_steps, &rules->max_misfit, &rules->max_correlation,
                         &rules->max_elevation_sine, &rules->promising_misfit, &rules->replacement_log_odds,
                         &rules->misfit_floor, &rules->no_plane_wave, &rules->exponent, &PyTuple_Type, &tables,
                         &PyTuple_Type, &sources)) {
        open_tables(&arrays, tables, &work->array);
        const Py_buffer *decoder = open_array(&arrays, decoder_object, READ, "Zd", 3, ANY, work->array.tx, ANY);
        work->decoder = contents(decoder), work->hypotheses = length(decoder, 0), work->slots = length(decoder, 2);
        const Py_buffer *values =
            open_array(&arrays, values_object, READ, "Zd", 3, ANY, work->slots, work->array.rx);
        const Py_buffer *prior =
            open_array(&arrays, prior_object, READ, "d", 2, length(values, 0), work->hypotheses);
        const Py_buffer *limits = open_array(&arrays, limits_object, READ, "d", 2, length(values, 0),
                                             (int)(sizeof(Limits) / sizeof(double)));
        open_sources(&arrays, sources, 2 * length(values, 0), work->hypotheses, &work->out);
        if (!PyErr_Occurred() &&
            (work->hypotheses > MOST_HYPOTHESES || work->tried < 1 || work->tried > work->hypotheses))
            PyErr_SetString(PyExc_ValueError, "there are too many hypotheses, or none");
        Beams *beams = &work->array.beams;
        size_t floats = (2 * (size_t)beams->rows + 2 + beams->w_count) * beams->u_count;
        if (!PyErr_Occurred() && !(beams->scratch = PyMem_Calloc(floats, sizeof(float))))
            PyErr_NoMemory();
        if (!PyErr_Occurred())
            unfold_cells(work, values, prior, limits);
        PyMem_Free(beams->scratch);
    }
    int count = work->out.count;
    close_arrays(&arrays);
    PyMem_Free(work);
    return PyErr_Occurred() ? NULL : PyLong_FromLong(count);
}
