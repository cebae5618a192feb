"""File formats that know nothing of radio."""
