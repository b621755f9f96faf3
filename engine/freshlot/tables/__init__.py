"""Files and frames in, checked batches out; whole files written or none."""
