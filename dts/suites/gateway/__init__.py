"""arcline-gateway."""
