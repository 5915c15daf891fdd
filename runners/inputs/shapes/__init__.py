"""Reads the blocks' shapes. GeoPandas is optional, so it is imported only when there are some."""
