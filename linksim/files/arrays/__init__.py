"""Numeric arrays in MATLAB, HDF5, NumPy and PyTorch files. Nothing is ever unpickled."""
