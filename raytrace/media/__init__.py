"""Materials and their scattering, as users describe them."""
