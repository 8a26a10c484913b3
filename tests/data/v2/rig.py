"""A user's classes for `slewkit board --devices`."""


class Gyro:
    def sense(self, tick):
        return {"attitude": [1, 0, 0, 0], "rate": [0.01, 0, 0]}


class Thrusters:
    def actuate(self, commands):
        return {"thruster_torques": commands.thruster_torques / 2}
