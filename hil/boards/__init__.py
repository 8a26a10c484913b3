"""Boards: one role served behind a link. Emulated boards and firmware share the C."""
