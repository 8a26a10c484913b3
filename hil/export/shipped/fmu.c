/* FMI 2.0 co-simulation, over slewkit_flight.h. The types are the standard's. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fmu_ports.h"
#include "slewkit_flight.h"

#define PASTE(a, b) a##b
#define JOIN(a, b) PASTE(a, b)
#ifndef FMI2_FUNCTION_PREFIX
#define FMI2_FUNCTION_PREFIX
#endif
#if defined(_WIN32)
#define EXPORTED __declspec(dllexport)
#elif defined(__GNUC__)
#define EXPORTED __attribute__((visibility("default")))
#else
#define EXPORTED
#endif
#define FMI(type, name) EXPORTED type JOIN(FMI2_FUNCTION_PREFIX, fmi2##name)

#define EARLY 1e-6 /* of a tick, by which a master's sum of steps may miss one */

typedef enum { OK, WARNING, DISCARD, ERROR } Status;
enum { CO_SIMULATION = 1 };

typedef struct {
    void (*logger)(void *environment, const char *name, Status, const char *category,
                   const char *format, ...);
    void *(*allocate)(size_t, size_t);
    void (*release)(void *);
    void (*finished)(void *, Status);
    void *environment;
} Callbacks;

/* All that a step changes. */
typedef struct {
    SlewkitFlight flight;
    SlewkitReadings readings;
    SlewkitCommands commands;
    SlewkitTelemetry telemetry;
    double start; /* [s] of the master's, at which flight's own time is zero */
    bool warned;
} State;

typedef struct {
    State state;
    Callbacks callbacks;
    char name[64];
} Instance;

/* A value's reference is its place in one of these. Inputs come first. */
#define AT(member) offsetof(State, member),
static const size_t REALS[] = {FMU_REALS(AT)}, INTEGERS[] = {FMU_INTEGERS(AT)};

static Status say(const Instance *self, Status status, const char *text)
{
    if (self->callbacks.logger) {
        self->callbacks.logger(self->callbacks.environment, self->name, status,
                               status == ERROR ? "logStatusError" : "logStatusWarning", "%s", text);
    }
    return status;
}

FMI(Status, Reset)(Instance *self)
{
    memset(&self->state, 0, sizeof self->state);
    slewkit_init(&self->state.flight);
    FMU_STARTS(self->state.readings);
    return OK;
}

FMI(void *, Instantiate)(const char *name, int kind, const char *guid, const char *resources,
                         const Callbacks *callbacks, int visible, int logging)
{
    (void)resources, (void)visible, (void)logging;
    Instance *self = calloc(1, sizeof *self);
    if (!self) {
        return NULL;
    }
    self->callbacks = callbacks ? *callbacks : self->callbacks;
    strncat(self->name, name ? name : "", sizeof self->name - 1);
    if (kind != CO_SIMULATION || !guid || strcmp(guid, FMU_GUID)) {
        say(self, ERROR, "This is for co-simulation, with its own modelDescription.xml.");
        free(self);
        return NULL;
    }
    const char *fault = slewkit_self_test(&self->state.flight);
    if (fault) {
        say(self, WARNING, fault);
    }
    JOIN(FMI2_FUNCTION_PREFIX, fmi2Reset)(self);
    return self;
}

FMI(void, FreeInstance)(Instance *self)
{
    free(self);
}

FMI(Status, SetupExperiment)(Instance *self, int tolerant, double tolerance, double start,
                             int stops, double stop)
{
    (void)tolerant, (void)tolerance, (void)stops, (void)stop;
    self->state.start = start;
    return OK;
}

/* Flies each tick that falls within the step. Only the first has new readings. */
FMI(Status, DoStep)(Instance *self, double time, double step, int final)
{
    (void) final;
    State *s = &self->state;
    const double end = time + step - s->start - EARLY / SLEWKIT_RATE;
    if (!(step > 0 && (end - slewkit_time(&s->flight)) * SLEWKIT_RATE < 1e9)) {
        return say(self, ERROR, "The step must be positive, and under 1e9 ticks.");
    }
    SlewkitReadings readings = s->readings;
    int ticks = 0;
    for (; slewkit_time(&s->flight) < end; ticks++) {
        slewkit_step(&s->flight, &readings, &s->commands);
        slewkit_telemetry(&s->flight, &s->telemetry);
        readings = (SlewkitReadings){.valid = SLEWKIT_VALID_STALE};
    }
    if (ticks > 1 && !s->warned) {
        s->warned = true;
        return say(self, WARNING, "The step is longer than flight's tick, so ticks lack readings.");
    }
    return OK;
}

static Status move(Instance *self, const size_t *places, size_t known, const unsigned *references,
                   size_t count, size_t bytes, void *to, const void *from)
{
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= known) {
            return say(self, ERROR,
                       from ? "There is no such input." : "There is no such variable.");
        }
        char *own = (char *)&self->state + places[references[i]];
        memcpy(from ? own : (char *)to + i * bytes, from ? (const char *)from + i * bytes : own,
               bytes);
    }
    return OK;
}

#define ACCESS(Kind, type, places, all, inputs)                                                    \
    FMI(Status, Get##Kind)(Instance * self, const unsigned *references, size_t count,              \
                           type *values)                                                           \
    {                                                                                              \
        return move(self, places, all, references, count, sizeof(type), values, NULL);             \
    }                                                                                              \
    FMI(Status, Set##Kind)(Instance * self, const unsigned *references, size_t count,              \
                           type const *values)                                                     \
    {                                                                                              \
        return move(self, places, inputs, references, count, sizeof(type), NULL, values);          \
    }
ACCESS(Real, double, REALS, sizeof REALS / sizeof *REALS, FMU_REAL_INPUTS)
ACCESS(Integer, int32_t, INTEGERS, sizeof INTEGERS / sizeof *INTEGERS, FMU_INTEGER_INPUTS)
ACCESS(Boolean, int, INTEGERS, 0, 0)
ACCESS(String, const char *, INTEGERS, 0, 0)

/* Flight points into itself, so a state is for the instance that it came from, as the standard has
 * it. */
FMI(Status, GetFMUstate)(Instance *self, State **kept)
{
    *kept = *kept ? *kept : malloc(sizeof(State));
    if (!*kept) {
        return say(self, ERROR, "There is no memory for a state.");
    }
    memcpy(*kept, &self->state, sizeof(State));
    return OK;
}

FMI(Status, SetFMUstate)(Instance *self, const State *kept)
{
    memcpy(&self->state, kept, sizeof(State));
    return OK;
}

FMI(Status, FreeFMUstate)(Instance *self, State **kept)
{
    (void)self;
    free(*kept);
    *kept = NULL;
    return OK;
}

FMI(const char *, GetTypesPlatform)(void)
{
    return "default";
}

FMI(const char *, GetVersion)(void)
{
    return "2.0";
}

/* An importer looks for every function, even those that have nothing to do. */
#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif
#define ANSWERS(status, name, ...)                                                                 \
    FMI(Status, name)(__VA_ARGS__)                                                                 \
    {                                                                                              \
        return status;                                                                             \
    }
ANSWERS(OK, SetDebugLogging, void *self, int on, size_t count, const char *const *categories)
ANSWERS(OK, EnterInitializationMode, void *self)
ANSWERS(OK, ExitInitializationMode, void *self)
ANSWERS(OK, Terminate, void *self)
ANSWERS(ERROR, CancelStep, void *self)
ANSWERS(ERROR, SerializedFMUstateSize, void *self, void *state, size_t *size)
ANSWERS(ERROR, SerializeFMUstate, void *self, void *state, char *bytes, size_t size)
ANSWERS(ERROR, DeSerializeFMUstate, void *self, const char *bytes, size_t size, void **state)
ANSWERS(ERROR, GetDirectionalDerivative, void *self, const unsigned *unknowns, size_t count,
        const unsigned *knowns, size_t known, const double *given, double *found)
ANSWERS(ERROR, SetRealInputDerivatives, void *self, const unsigned *references, size_t count,
        const int *orders, const double *values)
ANSWERS(ERROR, GetRealOutputDerivatives, void *self, const unsigned *references, size_t count,
        const int *orders, double *values)
ANSWERS(DISCARD, GetStatus, void *self, int kind, Status *value)
ANSWERS(DISCARD, GetRealStatus, void *self, int kind, double *value)
ANSWERS(DISCARD, GetIntegerStatus, void *self, int kind, int *value)
ANSWERS(DISCARD, GetBooleanStatus, void *self, int kind, int *value)
ANSWERS(DISCARD, GetStringStatus, void *self, int kind, const char **value)
