"""The wire protocol, in Python for the harness and in C for boards. See docs/wire.md."""
