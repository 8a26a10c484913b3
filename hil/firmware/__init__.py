"""The firmware: a board on a microcontroller, with one folder a port."""
