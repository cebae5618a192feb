"""The options and inputs that commands share."""
