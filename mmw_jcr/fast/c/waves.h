/* One or two plane waves in one cell: the twins of dsp/beam_grid.py, dsp/wave_fit.py and dsp/angles.py.
 *
 * The MIMO code is orthogonal and has been taken out, so a source at the direction cosines (u, w) gives
 * gain[c] exp(j (x[c] u + z[c] w)) in channel c = t * rx + r, and the noise is white. */
#pragma once

#include "arrays.h"

#define MOST_CHANNELS 64
#define MOST_ANTENNAS (MOST_CHANNELS + 1)

typedef struct {
    double re, im;
} Complex;

static inline Complex times(Complex a, Complex b) {
    return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
static inline Complex conjugate(Complex a) {
    return (Complex){a.re, -a.im};
}
static inline Complex scaled(Complex a, double k) {
    return (Complex){k * a.re, k * a.im};
}
static inline Complex plus(Complex a, Complex b) {
    return (Complex){a.re + b.re, a.im + b.im};
}
static inline Complex minus(Complex a, Complex b) {
    return (Complex){a.re - b.re, a.im - b.im};
}
static inline double power_of(Complex a) {
    return a.re * a.re + a.im * a.im;
}
static inline double at_least(double value, double least) {
    return value > least ? value : least;
}
static inline double at_most(double value, double most) {
    return value < most ? value : most;
}
static inline double within(double value, double limit) {
    return at_most(at_least(value, -limit), limit);
}

/* The beams on a grid of (u, w). Channels at one height make a row, whose beams depend on u alone. */
typedef struct {
    int rows, u_count, w_count;
    const int64_t *row;   /* (channel) */
    const float *across;  /* (channel, real and imaginary, u) */
    const float *upward;  /* (w, row, real and imaginary) */
    const float *central; /* (w, u): the weight of each beam's power */
    const double *u, *w;
    float *scratch; /* (2 rows + 2 + w, u) */
} Beams;

typedef struct {
    int tx, rx, channels;
    const double *antennas; /* (tx + rx, 2): the x and z whose sums are a channel's, in radians */
    const Complex *gains;
    double step[2], limit[2], damping;
    double x[MOST_CHANNELS], z[MOST_CHANNELS];
    double moments[MOST_CHANNELS][6]; /* a channel's power gain times 1, x, z, xx, xz and zz */
    double own[6];                    /* their sums */
    Beams beams;
} Array;

typedef struct {
    double direction[2][2]; /* (source, u and w) */
    double variance[2][2];  /* of the same, for unit noise */
    double power[2], correlation, misfit;
} Fit;

/* Fills in what follows from the antennas and the gains. */
void prepare_array(Array *array);

/* The (u, w) of the strongest beam. */
void strongest_beam(const Array *array, const Complex *values, double direction[2]);

/* Take so many steps from the directions in `fit`, and complete it. `residual` gets what the waves leave. */
void fit_one(const Array *array, const Complex *values, int steps, Fit *fit, Complex *residual);
void fit_two(const Array *array, const Complex *values, int steps, Fit *fit, Complex *residual);

/* The power that two paths by way of a wall, between the two directions of `fit`, leave unexplained. */
double multipath_misfit(const Array *array, const Complex *values, const Fit *fit);

/* A source's azimuth, elevation and their standard deviations, given the noise power in one channel. */
void angles_of(const Array *array, const Fit *fit, int source, double noise, double angles[4]);
