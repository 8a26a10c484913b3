"""Models of the sensors and actuators: the two roles that boards can take over."""
