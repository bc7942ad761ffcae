"""Kernel ridge regression with a sum of kernels, solved exactly or in low rank."""
