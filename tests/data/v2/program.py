"""A user's program, which uses what docs/python.md calls public. It exits 0 if all is well."""

import numpy as np

import fsw
import sim

scenario = sim.load("pd-regulator", {"duration": 1}).changed({"require.max_rate": 1})
assert "pd-regulator" in scenario.name
result = sim.run(scenario, log=True, stride=2, model=False, controller=None)
assert result.passed and result.ticks == 100 and len(result.to_dataframe()) == 50
assert result.to_json()["digest"] == result.digest and result.log.rate.shape == (50, 3)
(requirement,) = result.requirements
assert (requirement.name, requirement.met, requirement.coverage) == ("max_rate", True, 1)
assert requirement.value == result.max_rate < requirement.bound and not requirement.reason


class Pd(fsw.Model):
    def torque(self, now: fsw.Situation):
        return -5 * now.error.sigma_BR - 10 * now.error.omega_BR_B


own = sim.run(scenario, controller=Pd())
assert np.linalg.norm(own.final.rate) < np.linalg.norm(result.log.rate[0])

valid = int(fsw.Valid.ATTITUDE | fsw.Valid.RATE)
readings = fsw.Readings.read({"valid": valid, "rate": [0.1, 0, 0]})
commands = fsw.Flight(scenario.flight).step(readings)
assert isinstance(commands, fsw.Commands) and np.allclose(commands.thruster_torques[:3], [-1, 0, 0])

controller, y = fsw.RetrospectiveController([1.0], order=2, integrator=True), 0.0
for _ in range(300):
    y = 0.9 * y + controller.step([y - 1])[0]
assert abs(y - 1) < 1e-3 and np.any(controller.coefficients)

try:
    sim.load("pd-regulator", {"rate": -1})
except sim.InputError as error:
    assert isinstance(error, fsw.InputError)
else:
    raise AssertionError("a negative rate was taken")
