"""The mathematics of one model, one module an idea."""
