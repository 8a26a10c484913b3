#include "fsw/adaptive/learner.h"

#include "fsw/math/cholesky.h"

static int order(const Learning *settings)
{
    return settings->form == LEARNING_FORM_ZEROTH_ORDER ? 0 : settings->order;
}

static inline bool in_one_step(const Learning *settings)
{
    return FSW_FIXED_TUNING && settings->method == LEARNING_METHOD_ONE_STEP;
}

static int row_length(const Learner *learner)
{
    return learner->width + learner->size.inputs + learner->size.performances +
           learner->size.feedbacks;
}

/* How many past controls the two-step method optimises. */
static int span(const Learning *settings)
{
    return settings->markov_count + settings->window - 1;
}

void learner_claim(Learner *learner, const Learning *settings, Dimensions size, Arena *arena)
{
    Learning *own = &learner->settings;
    *own = *settings;
    own->markov_count += !own->markov_count;
    own->window += !own->window;
    const int n = order(own), proper = own->form != LEARNING_FORM_STRICTLY_PROPER;
    learner->size = size;
    learner->width = (own->fir ? 0 : n * size.inputs) + (n + proper) * size.feedbacks +
                     own->integrator * size.performances;
    learner->depth = 1 + (size.lag + span(own) > n ? size.lag + span(own) : n);

    const uint64_t inputs = (uint64_t)size.inputs, performances = (uint64_t)size.performances;
    const uint64_t coefficients = inputs * (uint64_t)learner->width;
    learner->markov = arena_take(arena, (uint64_t)own->markov_count * performances * inputs);
    learner->denominator = arena_take(arena, (uint64_t)size.poles);
    learner->weights = arena_take(arena, performances);
    learner->past = arena_take(arena, (uint64_t)learner->depth * (uint64_t)row_length(learner));
    if (!in_one_step(own)) {
        const uint64_t unknowns = inputs * (uint64_t)span(own);
        least_squares_claim(&learner->fit, learner->width, size.inputs, arena);
        learner->normal = arena_take(arena, unknowns * unknowns);
        learner->work = arena_take(arena, unknowns);
    } else {
        least_squares_claim(&learner->fit, (int)coefficients, 1, arena);
        learner->filtered =
            arena_take(arena, (uint64_t)(size.poles + 1) * performances * (coefficients + 1));
        learner->change = arena_take(arena, coefficients);
        learner->work = arena_take(arena, coefficients);
    }
    if (arena->block) {
        least_squares_start(&learner->fit, 1 / (1 / own->covariance + own->change_weight));
    }
}

/* φ, u, z and y as they were `ago` steps back. */
static double *phi(const Learner *learner, int ago)
{
    const int slot = learner->newest - ago;
    return learner->past + (slot < 0 ? slot + learner->depth : slot) * row_length(learner);
}

static double *control(const Learner *learner, int ago)
{
    return phi(learner, ago) + learner->width;
}

static double *performance(const Learner *learner, int ago)
{
    return control(learner, ago) + learner->size.inputs;
}

static double *feedback(const Learner *learner, int ago)
{
    return performance(learner, ago) + learner->size.performances;
}

static const double *markov_row(const Learner *learner, int tap, int row)
{
    return learner->markov + (tap * learner->size.performances + row) * learner->size.inputs;
}

static double *append(double *to, const double *from, int count)
{
    for (int i = 0; i < count; i++) {
        to[i] = from[i];
    }
    return to + count;
}

/* φ(k) = [u(k−1) … u(k−n), y(k) or y(k−1) … y(k−n), γ(k)] (2.28). */
static void build_regressor(Learner *learner)
{
    const Learning *settings = &learner->settings;
    double *at = phi(learner, 0);
    for (int ago = 1; !settings->fir && ago <= order(settings); ago++) {
        at = append(at, control(learner, ago), learner->size.inputs);
    }
    for (int ago = settings->form == LEARNING_FORM_STRICTLY_PROPER; ago <= order(settings); ago++) {
        at = append(at, feedback(learner, ago), learner->size.feedbacks);
    }
    const double *sum = phi(learner, 1) + (at - phi(learner, 0));
    for (int i = 0; settings->integrator && i < learner->size.performances; i++) {
        at[i] = sum[i] + performance(learner, 0)[i];
    }
}

/* Block (q, q + i) of 𝓗 is the Markov parameter i (2.46). */
void learner_retune(Learner *learner)
{
    const Learning *settings = &learner->settings;
    if (settings->method != LEARNING_METHOD_TWO_STEP) {
        return;
    }
    const int inputs = learner->size.inputs, n = inputs * span(settings);
    const int reach = inputs * settings->markov_count;
    for (int i = 0; i < n * n; i++) {
        learner->normal[i] = i % (n + 1) ? 0 : settings->control_weight;
    }
    for (int q = 0; q < settings->window; q++) {
        double *corner = learner->normal + q * inputs * (n + 1);
        for (int row = 0; row < learner->size.performances; row++) {
            for (int a = 0; a < reach; a++) {
                const double weighted =
                    learner->weights[row] * markov_row(learner, a / inputs, row)[a % inputs];
                for (int b = 0; b <= a; b++) {
                    corner[a * n + b] +=
                        weighted * markov_row(learner, b / inputs, row)[b % inputs];
                }
            }
        }
    }
    learner->solvable = cholesky_factor(learner->normal, n);
}

/* Û = U − (𝓗ᵀR𝓗 + R_u)⁻¹ (𝓗ᵀR Z + R_u U), which is 2.52; then Θ is fitted to it (2.58). */
static void learn_in_two_steps(Learner *learner, double attention)
{
    const Learning *settings = &learner->settings;
    const int inputs = learner->size.inputs, first = learner->size.lag + 1;
    double *pull = learner->work;
    for (int g = 0; g < span(settings); g++) {
        for (int i = 0; i < inputs; i++) {
            pull[g * inputs + i] = settings->control_weight * control(learner, first + g)[i];
        }
    }
    for (int q = 0; q < settings->window; q++) {
        for (int row = 0; row < learner->size.performances; row++) {
            const double weighted = learner->weights[row] * performance(learner, q)[row];
            for (int tap = 0; tap < settings->markov_count; tap++) {
                for (int i = 0; i < inputs; i++) {
                    pull[(q + tap) * inputs + i] += weighted * markov_row(learner, tap, row)[i];
                }
            }
        }
    }
    cholesky_solve(learner->normal, inputs * span(settings), pull);
    for (int g = 0; g < span(settings); g++) {
        double *better = pull + g * inputs;
        for (int i = 0; i < inputs; i++) {
            better[i] = control(learner, first + g)[i] - better[i];
        }
        least_squares_add(&learner->fit, phi(learner, first + g), better, attention);
    }
}

/* One row of [Φ_f, u_f] as it was `ago` steps back. */
static double *filtered(const Learner *learner, int ago, int row)
{
    const int copies = learner->size.poles + 1;
    const int slot = (learner->steps % copies + copies - ago) % copies;
    return learner->filtered + (slot * learner->size.performances + row) * (learner->fit.size + 1);
}

/* Passes Φ = I ⊗ φᵀ and u through the retrospective filter (2.68, 2.69). */
static void run_filter(Learner *learner, int row)
{
    const int n = learner->fit.size, width = learner->width;
    double *out = filtered(learner, 0, row);
    for (int j = 0; j <= n; j++) {
        out[j] = 0;
    }
    for (int tap = 0; tap < learner->settings.markov_count; tap++) {
        const int ago = learner->size.lag + 1 + tap;
        const double *regressor = phi(learner, ago);
        for (int i = 0; i < learner->size.inputs; i++) {
            const double H = markov_row(learner, tap, row)[i];
            for (int j = 0; j < width; j++) {
                out[i * width + j] += H * regressor[j];
            }
            out[n] += H * control(learner, ago)[i];
        }
    }
    for (int pole = 0; pole < learner->size.poles; pole++) {
        const double *before = filtered(learner, pole + 1, row);
        for (int j = 0; j <= n; j++) {
            out[j] -= learner->denominator[pole] * before[j];
        }
    }
}

/* Minimises 2.101, a row at a time (2.5.2). */
static void learn_in_one_step(Learner *learner, double attention)
{
    const Learning *settings = &learner->settings;
    LeastSquares *fit = &learner->fit;
    const int n = fit->size;
    if (settings->change_weight > 0) { /* the penalty's centre has moved to Θ(k−1) */
        for (int j = 0; j < n; j++) {
            learner->work[j] = settings->change_weight * learner->change[j];
            learner->change[j] = fit->theta[j];
        }
        least_squares_push(fit, learner->work);
    }
    for (int row = 0; row < learner->size.performances; row++) {
        const double *x = filtered(learner, 0, row);
        const double weight = learner->weights[row] + settings->filtered_weight;
        const double target =
            (x[n] - performance(learner, 0)[row]) * learner->weights[row] / weight;
        least_squares_add(fit, x, &target, attention * weight);
    }
    for (int i = 0; settings->control_weight > 0 && i < learner->size.inputs; i++) {
        const double none = 0;
        for (int j = 0; j < n; j++) {
            learner->work[j] = 0;
        }
        append(learner->work + i * learner->width, phi(learner, settings->penalise_previous),
               learner->width);
        least_squares_add(fit, learner->work, &none, attention * settings->control_weight);
    }
    for (int j = 0; settings->change_weight > 0 && j < n; j++) {
        learner->change[j] = fit->theta[j] - learner->change[j];
    }
}

OUT_OF_LINE static void learn(Learner *learner, double attention)
{
    const Learning *settings = &learner->settings;
    if (settings->forgetting < 1) {
        const double most = settings->covariance_growth * settings->covariance;
        least_squares_forget(&learner->fit, settings->forgetting, most);
    }
    if (FSW_FIXED_TUNING && settings->drift > 0) {
        least_squares_drift(&learner->fit, settings->drift);
    }
    if (in_one_step(settings)) {
        learn_in_one_step(learner, attention);
    } else if (learner->solvable) {
        learn_in_two_steps(learner, attention);
    }
}

void learner_step(Learner *learner, const double *z, const double *y, const double *applied,
                  double attention, double *u)
{
    const Dimensions size = learner->size;
    append(control(learner, 0), applied, size.inputs);
    learner->newest = learner->newest + 1 == learner->depth ? 0 : learner->newest + 1;
    append(append(performance(learner, 0), z, size.performances), y, size.feedbacks);
    build_regressor(learner);
    for (int row = 0; in_one_step(&learner->settings) && row < size.performances; row++) {
        run_filter(learner, row);
    }
    const bool on = learner->steps >= learner->settings.switch_on;
    if (on && attention > 0) {
        learn(learner, attention);
    }
    const double *regressor = phi(learner, 0);
    for (int i = 0; i < size.inputs; i++) {
        double sum = 0;
        for (int j = 0; on && j < learner->width; j++) {
            sum += learner->fit.theta[i * learner->width + j] * regressor[j];
        }
        u[i] = sum;
    }
    learner->steps += learner->steps < INT32_MAX;
}
