"""Many parameter sets at once: sampling, ensembles and global sensitivity."""
