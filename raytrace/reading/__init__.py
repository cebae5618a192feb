"""What all readers share: decoding text, tables of numbers, units, and stored arrays."""
