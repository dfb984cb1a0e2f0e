"""Carter and Faulkenberry: predicting every unit from a two-stage sample."""
