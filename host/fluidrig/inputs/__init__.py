"""Reading what people write: text files, quantities, TOML and tables."""
