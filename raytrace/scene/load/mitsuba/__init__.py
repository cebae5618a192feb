"""The reader of Mitsuba scenes."""
