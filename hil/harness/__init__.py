"""Flies the loop with its roles at places, in lockstep or in real time."""
