"""Telemetry and commands as CCSDS space packets, and their description in XTCE."""
