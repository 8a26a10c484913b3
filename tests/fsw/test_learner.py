"""RCAC on any plant, against batch least squares (Cruz 2015, chapter 2)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import signal

from fsw import InputError, RetrospectiveController, markov_from_zeros
from fsw.adaptive.learner import LearnerModel
from tests.support import seeds

STEPS, INPUTS, OUTPUTS = 30, 2, 3
forms = st.fixed_dictionaries(
    {
        "form": st.sampled_from(["strictly-proper", "proper", "zeroth-order"]),
        "order": st.integers(1, 3),
        "fir": st.booleans(),
        "integrator": st.booleans(),
        "forgetting": st.sampled_from([1, 0.95]),
        "control_weight": st.sampled_from([0.01, 0.5]),
        "covariance": st.sampled_from([0.1, 100]),
    }
)


def back(series, k):
    return series[k] if k >= 0 else np.zeros_like(series[0])


def regressors(form, u, z):
    """Equation 2.28."""
    order = 0 if form["form"] == "zeroth-order" else form["order"]
    return [
        np.concatenate(
            [back(u, k - i) for i in range(1, order + 1) if not form["fir"]]
            + [back(z, k - i) for i in range(form["form"] == "strictly-proper", order + 1)]
            + [z[: k + 1].sum(axis=0)] * form["integrator"]
        )
        for k in range(len(z))
    ]


def driven(seed, taps, **settings):
    """A learner fed random performances and applied controls."""
    random = np.random.default_rng(seed)
    H, weights = random.normal(size=(taps, OUTPUTS, INPUTS)), random.uniform(0.5, 2, OUTPUTS)
    u, z = random.normal(size=(STEPS, INPUTS)), random.normal(size=(STEPS, OUTPUTS))
    learner = RetrospectiveController(H, weights=weights, **settings)
    model = LearnerModel(learner.settings, learner.size, H, weights)
    model.denominator = np.array(settings.get("denominator", []))
    history = []
    for k in range(STEPS):
        assert learner.step(z[k], applied=back(u, k - 1)) == approx(
            model.step(z[k], z[k], back(u, k - 1)), rel=1e-6, abs=1e-8
        )
        history.append(learner.coefficients)
    return H, weights, u, z, history


@given(seeds, forms, st.integers(1, 3), st.integers(1, 3))
def test_two_step_recursion_equals_the_batch_solution(seed, form, taps, window):
    H, weights, u, z, history = driven(seed, taps, method="two-step", window=window, **form)
    phi, span, discount = regressors(form, u, z), taps + window - 1, form["forgetting"]
    stacked = np.block(
        [[H[g - q] if 0 <= g - q < taps else 0 * H[0] for g in range(span)] for q in range(window)]
    )
    R = np.diag(np.tile(weights, window))
    information = discount**STEPS / form["covariance"] * np.eye(len(phi[0]))
    moment = np.zeros((INPUTS, len(phi[0])))
    for k in range(STEPS):
        U = np.concatenate([back(u, k - 1 - g) for g in range(span)])
        Z = np.concatenate([back(z, k - q) for q in range(window)])
        normal = stacked.T @ R @ stacked + form["control_weight"] * np.eye(len(U))
        better = np.linalg.solve(normal, stacked.T @ R @ (stacked @ U - Z)).reshape(span, -1)
        for g in range(span):
            information += discount ** (STEPS - 1 - k) * np.outer(
                back(phi, k - 1 - g), back(phi, k - 1 - g)
            )
            moment += discount ** (STEPS - 1 - k) * np.outer(better[g], back(phi, k - 1 - g))
    assert history[-1] == approx(moment @ np.linalg.inv(information), rel=1e-7, abs=1e-9)


def filtered(H, denominator, phi, u):
    """Φ_f and u_f for every step, through SciPy's own filter."""
    Phi = [np.kron(np.eye(INPUTS), row) for row in phi]
    return [
        signal.lfilter(
            [1],
            [1, *denominator],
            [sum(Hi @ back(x, k - 1 - i) for i, Hi in enumerate(H)) for k in range(STEPS)],
            axis=0,
        )
        for x in (Phi, u)
    ]


@given(
    seeds,
    forms,
    st.integers(1, 3),
    st.sampled_from([(), (-0.5,), (0.2, 0.1)]),
    st.sampled_from([0, 0.3]),
    st.sampled_from([0, 2]),
)
def test_one_step_recursion_minimises_the_retrospective_cost(
    seed, form, taps, denominator, on_filtered, on_change
):
    form = form | {"forgetting": 1} if on_change else form
    extra = {"denominator": denominator, "filtered_weight": on_filtered, "change_weight": on_change}
    H, weights, u, z, history = driven(seed, taps, **form, **extra)
    phi, discount = regressors(form, u, z), form["forgetting"]
    Phi_f, u_f = filtered(H, denominator, phi, u)
    # Equations 2.104 to 2.107.
    information = (discount**STEPS / form["covariance"] + on_change) * np.eye(history[0].size)
    pull = on_change * history[-2].ravel()
    for k in range(STEPS):
        Phi, age = np.kron(np.eye(INPUTS), phi[k]), discount ** (STEPS - 1 - k)
        information += age * (
            Phi_f[k].T * (weights + on_filtered) @ Phi_f[k] + form["control_weight"] * Phi.T @ Phi
        )
        pull += age * Phi_f[k].T * weights @ (u_f[k] - z[k])
    assert history[-1].ravel() == approx(np.linalg.solve(information, pull), rel=1e-7, abs=1e-9)


@given(seeds, forms)
def test_kalman_form_equals_a_kalman_filter(seed, form):
    form = form | {"forgetting": 1, "control_weight": 0}
    H, weights, u, z, history = driven(seed, 2, drift=0.05, **form)
    Phi_f, u_f = filtered(H, (), regressors(form, u, z), u)
    theta, P = np.zeros(history[0].size), form["covariance"] * np.eye(history[0].size)
    for X, target in zip(Phi_f, u_f - z, strict=True):  # equations 2.143 to 2.145, all rows at once
        P = P + 0.05 * np.eye(len(P))
        gain = P @ X.T @ np.linalg.inv(np.diag(1 / weights) + X @ P @ X.T)
        theta, P = theta + gain @ (target - X @ theta), P - gain @ X @ P
    assert history[-1].ravel() == approx(theta, rel=1e-6, abs=1e-8)


def test_it_still_learns_where_the_covariance_form_would_lose_definiteness():
    learner = RetrospectiveController(
        [1.0], feedbacks=2, method="two-step", form="zeroth-order", covariance=1e22
    )
    random, y = np.random.default_rng(0), np.zeros(2)
    for _ in range(200):  # two regressors that differ by one part in 1e7; the target is 3y₁ − 2y₂
        z, y = -(y @ [3, -2]), random.normal() + 1e-7 * random.normal(size=2)
        learner.step(z, y, applied=0)
    assert learner.coefficients[0] == approx([3, -2], abs=1e-5)


def follow_a_step(markov):
    """The last error of G(z) = (z − 1.2) / ((z − 0.8)(z − 0.5)), commanded to 1."""
    learner, y, u = (
        RetrospectiveController(markov, order=4, integrator=True, covariance=1),
        [0, 0],
        [0, 0],
    )
    for _ in range(1500):
        y.append(1.3 * y[-1] - 0.4 * y[-2] + u[-1] - 1.2 * u[-2])
        u.append(learner.step(y[-1] - 1)[0])
        if abs(y[-1]) > 1e6:
            break
    return abs(y[-1] - 1)


def test_a_nonminimum_phase_plant_needs_its_zero_in_the_filter():
    assert markov_from_zeros(2, [1.5 + 1j, 1.5 - 1j], 2) == approx([0, 2, -6, 6.5])
    assert follow_a_step(markov_from_zeros(1, [1.2])) < 1e-6
    assert follow_a_step([1]) > 1


@pytest.mark.parametrize(
    ("markov", "settings", "message"),
    [
        ([0, 0], {}, "all zero"),
        ([1, float("nan")], {}, "NaN"),
        ([1], {"ordr": 2}, "order"),
        ([1, 2], {"method": "two-step"}, "control_weight"),
        ([1], {"method": "two-step", "denominator": [0.5]}, "one-step"),
        ([1], {"weights": [1, 2]}, "weights"),
    ],
)
def test_bad_settings_are_named(markov, settings, message):
    with pytest.raises(InputError, match=message):
        RetrospectiveController(markov, **settings)
