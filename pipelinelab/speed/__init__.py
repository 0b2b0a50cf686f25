"""What makes `solve` and `reschedule` fast. None of it is needed to understand the model."""
