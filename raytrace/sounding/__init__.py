"""Channel sounding: campaigns, noise and scans."""
