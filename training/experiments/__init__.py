"""One-off comparisons behind choices in the sketcher. Training needs none of them."""
