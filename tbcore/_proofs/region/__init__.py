"""Solutions stay non-negative, and within a region.

prover          the certificates and the public functions
counterexample  a point at which solutions leave
"""
