"""Equation text in, a checked SymPy model out."""
