"""What a terrain does to the paths that were found without it: it blocks, reflects and diffracts them."""
