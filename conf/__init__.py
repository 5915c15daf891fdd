"""The Hydra configuration: config.yaml, and the groups experiment/ and cluster/."""
