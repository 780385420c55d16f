"""Where orbits end: limit sets, attractors, their basins, and regime maps."""
