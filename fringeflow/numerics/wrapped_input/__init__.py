"""How a wrapped map was stored: its scale, its padding, and whether its jumps were blurred."""
