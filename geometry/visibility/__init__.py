"""What a beam or a ray reaches."""
