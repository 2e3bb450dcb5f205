"""Running trained networks, and the weights of our own."""
