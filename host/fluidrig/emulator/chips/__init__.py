"""The chips at register level. Each takes SPI frames, and knows nothing of the drivers."""
