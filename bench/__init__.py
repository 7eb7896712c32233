"""Python halves of the benchmark."""
