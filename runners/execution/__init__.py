"""Carries out a sweep: find what is missing, compute it, store it, and sum it up."""
