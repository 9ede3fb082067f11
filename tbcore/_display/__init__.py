"""Figures, diagrams, explorers and reports."""
