"""The inside of the phase pipelines. These nodes may change in any release."""
