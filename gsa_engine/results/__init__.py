"""What users read from a fit: indices, predictions, effects and distributions."""
