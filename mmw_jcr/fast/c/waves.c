/* The functions of waves.h. */
#include "waves.h"

static const int MOMENT[3][3] = {{0, 1, 2}, {1, 3, 4}, {2, 4, 5}}; /* of the product of two of 1, x and z */

void prepare_array(Array *array) {
    memset(array->own, 0, sizeof array->own);
    for (int c = 0; c < array->channels; c++) {
        const double *t = array->antennas + 2 * (c / array->rx),
                     *r = array->antennas + 2 * (array->tx + c % array->rx);
        double x = array->x[c] = t[0] + r[0], z = array->z[c] = t[1] + r[1];
        double factors[6] = {1, x, z, x * x, x * z, z * z};
        for (int k = 0; k < 6; k++)
            array->own[k] += array->moments[c][k] = power_of(array->gains[c]) * factors[k];
    }
}

/* out += (re + j im) in, for complex rows that hold all real parts and then all imaginary parts. */
static inline void add_product(float re, float im, const float *restrict in, int length, float *restrict out) {
    for (int k = 0; k < length; k++) {
        out[k] += re * in[k] - im * in[length + k];
        out[length + k] += re * in[length + k] + im * in[k];
    }
}

VECTORISED void strongest_beam(const Array *array, const Complex *values, double direction[2]) {
    const Beams *beams = &array->beams;
    const int width = beams->u_count, count = width * beams->w_count;
    float *rows = beams->scratch, *beam = rows + 2 * beams->rows * width, *restrict scores = beam + 2 * width;
    memset(rows, 0, 2 * beams->rows * width * sizeof(float));
    for (int c = 0; c < array->channels; c++)
        add_product((float)values[c].re, (float)values[c].im, beams->across + 2 * c * width, width,
                    rows + 2 * beams->row[c] * width);
    for (int w = 0; w < beams->w_count; w++) {
        const float *upward = beams->upward + 2 * w * beams->rows;
        memset(beam, 0, 2 * width * sizeof(float));
        for (int row = 0; row < beams->rows; row++)
            add_product(upward[2 * row], upward[2 * row + 1], rows + 2 * row * width, width, beam);
        for (int u = 0; u < width; u++)
            scores[w * width + u] =
                (beam[u] * beam[u] + beam[width + u] * beam[width + u]) * beams->central[w * width + u];
    }
    const float top = greatest(scores, count);
    int best = count - 1;
    for (int k = 0; k < count; k++) {
        int here = scores[k] == top ? k : count - 1;
        best = here < best ? here : best;
    }
    direction[0] = beams->u[best % width], direction[1] = beams->w[best / width];
}

/* exp(j phase) to within 1e-11: the series for an eighth of what whole turns leave, squared three times. */
static inline Complex unit_phasor(double phase) {
    const double turn = 6.283185307179586, rounding = 6755399441055744.0; /* adding it leaves no fraction */
    double turns = phase * (1 / turn), x = (turns - (turns + rounding - rounding)) * (turn / 8), xx = x * x;
    Complex z = {1 + xx * (-1. / 2 + xx * (1. / 24 + xx * (-1. / 720 + xx * (1. / 40320 + xx * (-1. / 3628800))))),
                 x * (1 + xx * (-1. / 6 + xx * (1. / 120 + xx * (-1. / 5040 + xx * (1. / 362880)))))};
    for (int k = 0; k < 3; k++)
        z = (Complex){z.re * z.re - z.im * z.im, 2 * z.re * z.im};
    return z;
}

/* The unit wave that leaves the TX in one direction and reaches the RX from another, which is mostly the same. */
static inline void plane_wave(const Array *array, const double leaving[2], const double returning[2],
                              Complex *wave) {
    const int tx = array->tx, rx = array->rx;
    double phases[MOST_ANTENNAS + 3], re[MOST_ANTENNAS + 3], im[MOST_ANTENNAS + 3];
    for (int k = 0; k < tx + rx; k++) {
        const double *direction = k < tx ? leaving : returning;
        phases[k] = array->antennas[2 * k] * direction[0] + array->antennas[2 * k + 1] * direction[1];
    }
    phases[tx + rx] = phases[tx + rx + 1] = phases[tx + rx + 2] = 0;
    for (int first = 0; first < tx + rx; first += 4)
        for (int k = first; k < first + 4; k++) {
            Complex z = unit_phasor(phases[k]);
            re[k] = z.re, im[k] = z.im;
        }
    for (int t = 0; t < tx; t++)
        for (int r = 0; r < rx; r++)
            wave[t * rx + r] = times((Complex){re[t], im[t]}, (Complex){re[tx + r], im[tx + r]});
}

/* The normal equations. Their rows are each source's wave, then those times x, then times z. The columns are the
 * same and then the data, which is `matched` to the gains. A wave's derivatives are j times its later rows. */
static inline void equations(const Array *array, const Complex *matched, Complex waves[2][MOST_CHANNELS],
                             const int sources, Complex system[6][7]) {
    for (int s = 0; s < sources; s++) {
        Complex plain = {0, 0}, by_x = {0, 0}, by_z = {0, 0};
        for (int c = 0; c < array->channels; c++) {
            Complex product = times(conjugate(waves[s][c]), matched[c]);
            plain = plus(plain, product);
            by_x = plus(by_x, scaled(product, array->x[c]));
            by_z = plus(by_z, scaled(product, array->z[c]));
        }
        system[s][3 * sources] = plain, system[sources + s][3 * sources] = by_x;
        system[2 * sources + s][3 * sources] = by_z;
        for (int i = 0; i < 3; i++)
            for (int k = 0; k < 3; k++)
                system[i * sources + s][k * sources + s] = (Complex){array->own[MOMENT[i][k]], 0};
    }
    if (sources == 1)
        return;
    Complex cross[6] = {{0, 0}};
    for (int c = 0; c < array->channels; c++) {
        Complex between = times(conjugate(waves[0][c]), waves[1][c]);
        for (int k = 0; k < 6; k++)
            cross[k] = plus(cross[k], scaled(between, array->moments[c][k]));
    }
    for (int i = 0; i < 3; i++)
        for (int k = 0; k < 3; k++) {
            system[2 * i][2 * k + 1] = cross[MOMENT[i][k]];
            system[2 * i + 1][2 * k] = conjugate(cross[MOMENT[i][k]]);
        }
}

/* Gauss-Jordan elimination of the amplitudes. They end in the last column, with the Schur complement below. */
static inline void eliminate_amplitudes(Complex system[6][7], const int sources, double damping) {
    for (int k = 0; k < sources; k++) {
        double inverse = 1 / (system[k][k].re + damping);
        for (int column = k + 1; column <= 3 * sources; column++) {
            Complex value = scaled(system[k][column], inverse);
            for (int row = 0; row < 3 * sources; row++)
                system[row][column] = row == k ? value : minus(system[row][column], times(system[row][k], value));
        }
    }
}

/* The Gauss-Newton step in column `size` of `solved`, followed if wanted by the inverse of the normal matrix. */
static inline void solve_step(Complex system[6][7], const int sources, double damping, const int with_inverse,
                              double solved[4][9]) {
    const int size = 2 * sources, columns = with_inverse ? 2 * size + 1 : size + 1;
    double trace = 0;
    for (int row = 0; row < size; row++) {
        Complex left = conjugate(system[row % sources][3 * sources]);
        for (int column = 0; column < size; column++) {
            Complex right = system[column % sources][3 * sources];
            solved[row][column] = times(times(left, right), system[sources + row][sources + column]).re;
            solved[row][size + 1 + column] = row == column;
        }
        solved[row][size] = times(left, system[sources + row][3 * sources]).im;
        trace += solved[row][row];
    }
    for (int k = 0; k < size; k++) {
        double inverse = 1 / (solved[k][k] + damping * trace + 1e-30);
        for (int column = k + 1; column < columns; column++) {
            double value = solved[k][column] * inverse;
            for (int row = 0; row < size; row++)
                solved[row][column] = row == k ? value : solved[row][column] - solved[row][k] * value;
        }
    }
}

static inline void refine(const Array *array, const Complex *values, const int sources, int steps, Fit *fit,
                          Complex *residual) {
    const int size = 2 * sources;
    Complex matched[MOST_CHANNELS], waves[2][MOST_CHANNELS], system[6][7], change[4];
    double solved[4][9];
    for (int c = 0; c < array->channels; c++)
        matched[c] = times(conjugate(array->gains[c]), values[c]), residual[c] = values[c];
    do {
        for (int s = 0; s < sources; s++)
            plane_wave(array, fit->direction[s], fit->direction[s], waves[s]);
        equations(array, matched, waves, sources, system);
        fit->correlation = power_of(system[0][sources - 1]);
        eliminate_amplitudes(system, sources, array->damping);
        if (steps > 1)
            solve_step(system, sources, array->damping, 0, solved);
        else
            solve_step(system, sources, array->damping, 1, solved);
        for (int k = 0; k < size; k++) {
            int s = k % sources, axis = k / sources;
            double last = fit->direction[s][axis];
            fit->direction[s][axis] = within(last + within(solved[k][size], array->step[axis]), array->limit[axis]);
            change[k] = times(system[s][3 * sources], (Complex){0, fit->direction[s][axis] - last});
        }
    } while (--steps > 0);

    /* The last step is small, so the waves are linear in it. The amplitudes take up their share of it. */
    for (int s = 0; s < sources; s++) {
        Complex amplitude = system[s][3 * sources];
        fit->power[s] = power_of(amplitude) * array->own[0];
        for (int axis = 0; axis < 2; axis++)
            fit->variance[s][axis] = fabs(solved[axis * sources + s][size + 1 + axis * sources + s]) / 2;
        for (int k = 0; k < size; k++)
            amplitude = minus(amplitude, times(system[s][sources + k], change[k]));
        for (int c = 0; c < array->channels; c++) {
            Complex slope = plus(scaled(change[s], array->x[c]), scaled(change[sources + s], array->z[c]));
            residual[c] = minus(residual[c], times(times(array->gains[c], waves[s][c]), plus(amplitude, slope)));
        }
    }
    fit->correlation = sqrt(fit->correlation) / (array->own[0] + 1e-30);
    fit->misfit = 0;
    for (int c = 0; c < array->channels; c++)
        fit->misfit += power_of(residual[c]);
}

VECTORISED void fit_one(const Array *array, const Complex *values, int steps, Fit *fit, Complex *residual) {
    refine(array, values, 1, steps, fit, residual);
}

VECTORISED void fit_two(const Array *array, const Complex *values, int steps, Fit *fit, Complex *residual) {
    refine(array, values, 2, steps, fit, residual);
}

/* Takes from `values` their projection on a path. */
static inline void remove_path(const Complex *path, int channels, Complex *values) {
    Complex product = {0, 0};
    double energy = 1e-9;
    for (int c = 0; c < channels; c++)
        product = plus(product, times(conjugate(path[c]), values[c])), energy += power_of(path[c]);
    for (int c = 0; c < channels; c++)
        values[c] = minus(values[c], times(path[c], scaled(product, 1 / energy)));
}

VECTORISED double multipath_misfit(const Array *array, const Complex *values, const Fit *fit) {
    Complex paths[2][MOST_CHANNELS], left[MOST_CHANNELS];
    for (int s = 0; s < 2; s++) {
        plane_wave(array, fit->direction[s], fit->direction[1 - s], paths[s]);
        for (int c = 0; c < array->channels; c++)
            paths[s][c] = times(paths[s][c], array->gains[c]);
    }
    memcpy(left, values, array->channels * sizeof(Complex));
    remove_path(paths[0], array->channels, left);
    remove_path(paths[0], array->channels, paths[1]);
    remove_path(paths[1], array->channels, left);
    double misfit = 0;
    for (int c = 0; c < array->channels; c++)
        misfit += power_of(left[c]);
    return misfit;
}

void angles_of(const Array *array, const Fit *fit, int source, double noise, double angles[4]) {
    double u = fit->direction[source][0], w = fit->direction[source][1];
    double level = sqrt(at_least(1 - w * w, 1e-6)), sine = within(u / level, 1);
    angles[0] = asin(sine), angles[1] = asin(w);
    angles[3] = array->step[1] > 0 ? at_most(sqrt(noise * fit->variance[source][1]) / level, 1) : 0;
    double coupled = sine * w * angles[3];
    double sine_std = sqrt(noise * fit->variance[source][0] + coupled * coupled) / level;
    angles[2] = at_most(sine_std / sqrt(at_least(1 - sine * sine, 1e-2)), 1);
}
