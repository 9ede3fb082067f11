"""Statements about all admissible parameter values, decided in exact arithmetic."""
