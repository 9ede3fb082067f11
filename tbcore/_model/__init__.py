"""From text to a validated, immutable model."""
