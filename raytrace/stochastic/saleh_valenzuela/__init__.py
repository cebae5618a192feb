"""Saleh and Valenzuela's model, with azimuths."""
