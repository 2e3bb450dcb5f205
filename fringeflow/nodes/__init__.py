"""The built-in nodes, one topic a file, written as a plugin author would."""
