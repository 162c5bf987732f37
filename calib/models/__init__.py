"""The model language: reading, checking and translating model files."""
