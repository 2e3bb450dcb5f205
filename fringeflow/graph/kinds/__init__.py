"""The kinds of node: how each depends on its input, and how it is applied to one window."""
