"""R0 < 1 implies that the infection dies out.

comparison      where the infected classes grow no faster than in the linearised model
counterexample  an endemic equilibrium at which R0 < 1
prover          the certificate and the public function
"""
