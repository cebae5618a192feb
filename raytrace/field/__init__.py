"""What paths carry: one file per interaction."""
