"""From missing runs to their results. `pool.Pool` is the way in."""
