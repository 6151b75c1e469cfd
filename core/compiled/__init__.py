"""What compiled kernels share: decorators, SIMD lanes and random numbers."""
