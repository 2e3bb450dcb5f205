"""From intensities or a wrapped map to phase: one spline fit with its likelihoods; steps, carriers, vibration."""
