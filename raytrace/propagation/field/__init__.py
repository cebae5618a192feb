"""What paths carry: one file for each interaction."""
