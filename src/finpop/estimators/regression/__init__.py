"""GREG and its relatives: Hidiroglou, Kim and Nambeu."""
