"""The sections of a store's report. Each adds itself to the page if the store supports it."""
