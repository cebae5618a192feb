"""The fast sum of paths over tones and elements."""
