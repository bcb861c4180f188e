"""What the package says of its own keys: their descriptions, a JSON Schema, files to start from."""
