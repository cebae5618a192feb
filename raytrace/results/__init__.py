"""The results that users get, which can save and draw themselves."""
