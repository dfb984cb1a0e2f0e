"""Predicting every unit's total: Carter and Faulkenberry."""
