"""Workers that run as processes on this machine."""
