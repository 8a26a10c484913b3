#include "fsw/commissioning/identification.h"

#include "fsw_records.h"

#define IGNORANCE 1e6 /* the first pulse outweighs the prior by this */
#define PLAUSIBLE 4   /* variances of one sample, by which a lag may fit worse than the best */

/* The doubles of one trial, which lie together from its `level` on. */
static int trial_size(int units)
{
    return units * (units + 6);
}

void identification_claim(Identification *self, int units, int ticks, Arena *arena)
{
    const uint64_t n = (uint64_t)units;
    self->units = units;
    self->impulses = history_claim(units, ticks, arena);
    self->motors = arena_take(arena, n);
    self->speed_level = arena_take(arena, n);
    self->speed_slope = arena_take(arena, n);
    self->speed_power = arena_take(arena, n);
    for (int j = 0; j < MOST_TRIALS; j++) {
        Trial *trial = &self->trial[j];
        trial->level = arena_take(arena, n);
        trial->slope = arena_take(arena, n);
        trial->effects = arena_take(arena, 3 * n);
        trial->covariance = arena_take(arena, n * n);
        trial->agreement = arena_take(arena, n);
    }
}

void identification_set_motors(Identification *self, double lag)
{
    self->left = FSW_ROUGH_MOTORS && lag > 0 ? fsw_exp(-1 / lag) : 0;
    self->mean_left = lag * (1 - self->left);
}

void identification_start(Identification *self, const double *lags, int trials, double impulse)
{
    const int n = self->units;
    Trial *first = &self->trial[0];
    memset(first->level, 0, (size_t)trial_size(n) * sizeof(double));
    for (int i = 0; i < n; i++) {
        first->covariance[i * (n + 1)] = IGNORANCE / (impulse * impulse);
        self->speed_power[i] = 0;
    }
    self->seen = 0;
    self->heard = self->loudest = 0;
    identification_branch(self, 0, lags, trials);
}

void identification_branch(Identification *self, int from, const double *lags, int trials)
{
    const int n = self->units;
    const size_t bytes = (size_t)trial_size(n) * sizeof(double);
    double before[MAX_UNITS], after[MAX_UNITS];
    history_read(&self->impulses, self->trial[from].lag + self->gap, before);
    for (int j = 0; j < trials; j++) {
        if (j != from) {
            memcpy(self->trial[j].level, self->trial[from].level, bytes);
        }
    }
    for (int j = 0; j < trials; j++) {
        Trial *trial = &self->trial[j];
        trial->lag = lags[j];
        trial->scatter = mat3_diagonal(0);
        history_read(&self->impulses, trial->lag + self->gap, after);
        for (int i = 0; i < n; i++) {
            trial->level[i] += after[i] - before[i];
        }
    }
    self->trials = trials;
    self->fitted = 0;
}

void identification_tick(Identification *self, const double *torques, double period, vec3 explained)
{
    double means[MAX_UNITS];
    const bool lags = FSW_ROUGH_MOTORS && self->mean_left > 0;
    for (int i = 0; lags && i < self->units; i++) {
        const double gap = self->motors[i] - torques[i];
        means[i] = torques[i] + self->mean_left * gap;
        self->motors[i] = torques[i] + self->left * gap;
    }
    history_add(&self->impulses, lags ? means : torques, period);
    vec3_gain(&self->level, explained);
    self->gap++;
}

/* The gains that keep a least-squares line through the samples so far. */
typedef struct {
    double gap, level, slope;
} Line;

/* Turns each value into its residual against its line, and moves the line. */
static inline void detrend(Line line, double *values, double *level, double *slope, int count)
{
    for (int i = 0; i < count; i++) {
        const double expected = level[i] + line.gap * slope[i];
        values[i] -= expected;
        level[i] = expected + line.level * values[i];
        slope[i] += line.slope * values[i];
    }
}

static inline vec3 residual(const Trial *trial, int n, const double *x, vec3 y)
{
    for (int i = 0; i < n; i++) {
        vec3_grow(&y, -x[i], vec3_load(trial->effects + 3 * i));
    }
    return y;
}

/* Recursive least squares, for a sample whose noise has this variance relative to the gyro's. */
static inline ALWAYS_INLINE void fit(Trial *trial, int n, const double *x, vec3 e, double variance,
                                     double least_gain)
{
    double gain[MAX_UNITS], leverage = 0;
    for (int i = 0; i < n; i++) {
        double sum = 0;
        for (int k = 0; k < n; k++) {
            sum += trial->covariance[i * n + k] * x[k];
        }
        gain[i] = sum;
        leverage += sum * x[i];
    }
    const double weight = 1 / (variance + greater(leverage, 0));
    for (int i = 0; i < n; i++) {
        double *g = trial->effects + 3 * i;
        vec3_store(vec3_step(vec3_load(g), weight * gain[i], e), g);
    }
    for (int i = 0; leverage * weight > least_gain && i < n; i++) {
        const double row = weight * gain[i];
        for (int k = 0; k <= i; k++) {
            trial->covariance[k * n + i] = trial->covariance[i * n + k] -= row * gain[k];
        }
    }
    mat3_grow(&trial->scatter, 1, mat3_outer(vec3_scale(e, weight), e));
}

/* One sample, without its trend. A variance of zero moves only the lines. */
typedef struct {
    Line line;
    vec3 y;
    double variance, least_gain;
    const double *speeds;
} Sample;

static inline ALWAYS_INLINE void try_each(Identification *self, int n, const Sample *sample)
{
    History impulses = self->impulses;
    impulses.width = n;
    for (int j = self->trials - 1; j >= 0; j--) {
        Trial *trial = &self->trial[j];
        double x[MAX_UNITS];
        history_read(&impulses, trial->lag, x);
        detrend(sample->line, x, trial->level, trial->slope, n);
        const vec3 e = self->residual = residual(trial, n, x, sample->y);
        if (sample->variance > 0) {
            fit(trial, n, x, e, sample->variance, sample->least_gain);
        }
        for (int i = 0; sample->speeds && i < n; i++) {
            trial->agreement[i] += x[i] * sample->speeds[i];
        }
    }
}

void identification_sample(Identification *self, const Observation *observation)
{
    const int n = self->units;
    const double m = lesser(self->seen, observation->memory), both = 1 / ((m + 1) * (m + 2));
    const Line line = {self->gap, (4 * m + 2) * both, m > 0 ? 6 * both / self->gap : 0};
    const bool learns = observation->learns && self->seen >= 2; /* a line needs two points */
    const vec3 expected = vec3_step(self->level, line.gap, self->slope);
    const vec3 y = vec3_sub(observation->rate, expected);
    const double rough = 1 + observation->unsure + observation->roughness * vec3_dot(y, y);
    const double variance = learns ? rough / (1 - line.level) : 0;
    self->level = vec3_step(expected, line.level, y);
    vec3_grow(&self->slope, line.slope, y);
    double speeds[MAX_UNITS];
    if (observation->speeds) {
        memcpy(speeds, observation->speeds, (size_t)n * sizeof(double));
        detrend(line, speeds, self->speed_level, self->speed_slope, n);
        for (int i = 0; learns && i < n; i++) {
            self->speed_power[i] += square(speeds[i]);
        }
    }
    const Sample sample = {line, y, variance, observation->least_gain,
                           learns && observation->speeds ? speeds : NULL};
    if (UNROLLED && n == 3) { /* the usual counts get loops of a fixed length */
        try_each(self, 3, &sample);
    } else if (UNROLLED && n == 4) {
        try_each(self, 4, &sample);
    } else {
        try_each(self, n, &sample);
    }
    self->seen += self->seen < INT32_MAX;
    self->fitted += learns;
    self->heard += learns ? vec3_dot(y, y) : 0;
    self->loudest = learns ? greater(self->loudest, vec3_dot(y, y)) : self->loudest;
    self->gap = 0;
}

Likeliest identification_likeliest(const Identification *self, double freedom, double noise,
                                   double run)
{
    const Trial *trial = self->trial;
    const int last = self->trials - 1;
    double cost[MOST_TRIALS] = {0};
    int best = 0;
    for (int j = 0; j <= last; j++) {
        cost[j] = mat3_trace(trial[j].scatter);
        best = cost[j] < cost[best] ? j : best;
    }
    /* What the gyro's noise does not explain is the model's error, which runs on from sample to
     * sample and so averages out more slowly. */
    const double white = 3 * noise * noise, seen = cost[best] / freedom;
    const double variance = white + run * greater(seen - white, 0);
    const mat3 shape = mat3_scale(trial[best].scatter, (variance - white) / (cost[best] + TINIEST));
    double least = trial[best].lag, greatest = least;
    for (int j = 0; j <= last; j++) {
        if (cost[j] < cost[best] + PLAUSIBLE * variance) {
            least = lesser(least, trial[j].lag);
            greatest = greater(greatest, trial[j].lag);
        }
    }
    Likeliest found = {best, trial[best].lag, HUGE_VAL, greatest - least,
                       mat3_step(shape, noise * noise, mat3_diagonal(1))};
    if (last < 2) {
        return found;
    }
    /* The cost is a parabola in the lag, through the three trials around the best. */
    const int j = best == 0 ? 1 : best == last ? last - 1 : best;
    const double early = trial[j - 1].lag, middle = trial[j].lag, late = trial[j + 1].lag;
    const double before = (cost[j] - cost[j - 1]) / (middle - early);
    const double bend = ((cost[j + 1] - cost[j]) / (late - middle) - before) / (late - early);
    if (bend > 0) {
        /* Far from the truth the cost levels off, so a good fit is not left for the parabola's. */
        const double room = sqrt(greater(cost[best] - white * freedom / 2, 0) / bend);
        found.lag = clamp((early + middle - before / bend) / 2, greater(found.lag - room, early),
                          lesser(found.lag + room, late));
        found.lag_sigma = sqrt(variance / bend);
    }
    return found;
}

void identification_interpolate(Identification *self, const Likeliest *found)
{
    Trial *best = &self->trial[found->best];
    if (found->lag != best->lag) {
        const Trial *other = found->lag > best->lag ? best + 1 : best - 1;
        const double share = (found->lag - best->lag) / (other->lag - best->lag);
        for (int i = 0; i < 3 * self->units; i++) {
            best->effects[i] += share * (other->effects[i] - best->effects[i]);
        }
    }
}

void identification_reverse(Identification *self, int trial, uint32_t units)
{
    const int n = self->units;
    double *effects = self->trial[trial].effects, *covariance = self->trial[trial].covariance;
    for (int i = 0; i < n; i++) {
        if (units >> i & 1) {
            vec3_store(vec3_scale(vec3_load(effects + 3 * i), -1), effects + 3 * i);
            for (int k = 0; k < n; k++) {
                covariance[i * n + k] *= -1;
                covariance[k * n + i] *= -1;
            }
            for (int k = 0; k < self->impulses.length; k++) {
                self->impulses.ring[k * n + i] *= -1;
            }
            self->motors[i] *= -1;
            self->seen = 0;
        }
    }
}

/* The noise along each direction against the effect along it, for the unit that is least known. */
double identification_sigma(const Identification *self, int trial, mat3 noise, uint32_t left_out)
{
    mat3 spread = mat3_diagonal(0);
    double worst = 0, weakest = HUGE_VAL;
    int used = 0;
    for (int i = 0; i < self->units; i++) {
        if (!(left_out >> i & 1)) {
            const vec3 g = identification_effect(self, trial, i);
            mat3_grow(&spread, 1, mat3_outer(g, g));
            weakest = lesser(weakest, vec3_dot(g, g));
            used++;
            worst = greater(worst, identification_variance(self, trial, i));
        }
    }
    spread = used < 3 ? mat3_diagonal(weakest) : spread;
    const double variance = mat3_trace(mat3_product(mat3_inverse(spread), noise)) * worst;
    return variance > 0 ? sqrt(variance) : HUGE_VAL;
}
