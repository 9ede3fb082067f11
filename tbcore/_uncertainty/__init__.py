"""Many parameter sets at once: sampling, ensembles and global sensitivity.

sampling  draw the parameter sets
members   check them, and evaluate expressions on them
ensemble  their time courses, shared among cores by workers
batch     the solver for many members, built from rates and steppers
at_rest   their R0 and their endemic states
outcome   any one result for every member
indices   PRCC and Sobol indices
ranks     those beside the elasticities
"""
