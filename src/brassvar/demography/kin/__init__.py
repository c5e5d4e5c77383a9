"""Adult mortality from what people say of their parents and siblings."""
