/* One half of Coupled.mo, as an FMU for FMI 2 and 3, with the parameters k and fault:
 *
 *   der(x) = y + sin(time)
 *   y = s*w - k*u - bend*u^2 - time^2
 *
 * A fault of 1 crashes, 2 hangs, 3 refuses to initialise, 4 adds noise and 5 gives wrong derivatives.
 * With 6, k is 1 at the start and falls with time.
 */
#include <math.h>
#include <stdlib.h>

enum { X, DX, U, W, Y, K, S, BEND, FAULT, COUNT };
typedef struct { double v[COUNT], time; } Part;
typedef const unsigned *Refs;

static void *create(void) {
    Part *p = calloc(1, sizeof(Part));
    p->v[K] = p->v[S] = 1;
    return p;
}

static int enter(Part *p) {
    if (p->v[FAULT] == 1) _Exit(70);
    while (*(volatile double *)&p->v[FAULT] == 2) {}
    return p->v[FAULT] == 3 ? 3 : 0;
}

static int get(Part *p, Refs refs, size_t n, double *values) {
    double *v = p->v;
    v[Y] = v[S] * v[W] - v[K] * v[U] - v[BEND] * v[U] * v[U] - p->time * p->time;
    if (v[FAULT] == 6) v[Y] += 0.5 * p->time * v[U];
    if (v[FAULT] == 4) v[Y] += 1e-4 * rand() / RAND_MAX;
    v[DX] = v[Y] + sin(p->time);
    for (size_t i = 0; i < n; i++) values[i] = v[refs[i]];
    return 0;
}

static int set(Part *p, Refs refs, size_t n, const double *values) {
    for (size_t i = 0; i < n; i++) p->v[refs[i]] = values[i];
    return 0;
}

static int slope(Part *p, Refs by, const double *seed, double *result) {
    double *v = p->v;
    *result = *seed * (*by == U ? -v[K] - 2 * v[BEND] * v[U] : *by == W ? v[S] : 0) * (v[FAULT] == 5 ? 0.5 : 1);
    return 0;
}

#define BOTH(name, parameters, body) int fmi2##name parameters { body; return 0; } int fmi3##name parameters { body; return 0; }
BOTH(EnterInitializationMode, (Part *p), return enter(p))
BOTH(ExitInitializationMode, (Part *p), )
BOTH(EnterContinuousTimeMode, (Part *p), )
BOTH(FreeInstance, (Part *p), free(p))
BOTH(SetTime, (Part *p, double time), p->time = time)
BOTH(GetContinuousStates, (Part *p, double *x), *x = p->v[X])
BOTH(SetContinuousStates, (Part *p, double *x), p->v[X] = *x)

void *fmi2Instantiate(void) { return create(); }
int fmi2SetupExperiment(Part *p) { return 0; }
int fmi2NewDiscreteStates(Part *p, int *needed) { return *needed = 0; }
int fmi2GetReal(Part *p, Refs refs, size_t n, double *values) { return get(p, refs, n, values); }
int fmi2SetReal(Part *p, Refs refs, size_t n, double *values) { return set(p, refs, n, values); }
int fmi2GetDirectionalDerivative(Part *p, Refs of, size_t m, Refs by, size_t n, double *seed, double *result) {
    return slope(p, by, seed, result);
}

void *fmi3InstantiateModelExchange(void) { return create(); }
void *fmi3InstantiateCoSimulation(void) { return create(); }
int fmi3UpdateDiscreteStates(Part *p, char *needed) { return *needed = 0; }
int fmi3GetFloat64(Part *p, Refs refs, size_t n, double *values) { return get(p, refs, n, values); }
int fmi3SetFloat64(Part *p, Refs refs, size_t n, double *values) { return set(p, refs, n, values); }
int fmi3GetDirectionalDerivative(Part *p, Refs of, size_t m, Refs by, size_t n, double *seed, size_t k, double *result) {
    return slope(p, by, seed, result);
}
