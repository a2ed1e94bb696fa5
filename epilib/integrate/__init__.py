"""The schemes, their compiled kernels, `simulate` and `solve`."""
