"""How a graph runs: stages, tiles, the Dask graph, scratch storage and schedulers."""
