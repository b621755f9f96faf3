"""What a run would understand, reject, and be misled by."""
