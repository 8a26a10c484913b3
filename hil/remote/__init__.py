"""A role at the far end of a link: its place, its greeting and its requests."""
