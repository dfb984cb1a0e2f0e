"""Carter and Faulkenberry's planned two-stage sample."""
