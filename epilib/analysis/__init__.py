"""What follows from the equations alone: equilibria, thresholds and densities."""
