"""What a surface does to a wave. Internal: these names may change in any release."""
