"""Running drops in batches: in this process, on local workers or on a cluster."""
