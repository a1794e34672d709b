"""The compiled graph, and the Numba kernels that simulate it."""
