"""Reading YAML, and writing files whole or not at all."""
