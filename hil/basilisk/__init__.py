"""slewkit's flight code as a Basilisk module. Only this package imports Basilisk."""

from hil.basilisk.module import FlightModule

__all__ = ["FlightModule"]
