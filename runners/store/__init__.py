"""The Zarr store: its layout, and how it is written, grown, checked and merged."""
