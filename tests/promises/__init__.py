"""Holds every release's stores and programs to what they gave then."""
