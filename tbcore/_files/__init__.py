"""Model files on disk.

load           find a file, and choose its reader
text           read and write text without loss
toml           read TOML
sbml           read SBML
export         write SBML
mathml         formulas, in both directions
sbml_document  what else those two share
"""
