"""From what people write (YAML, the command line, CSV files) to checked settings."""
