"""From telemetry to a twin: what the data determine of a vehicle, and how well."""
