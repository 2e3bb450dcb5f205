"""The transforms, diffusions and window filters of the papers, and thinning."""
