"""A narrow Parquet writer, for the types that results have."""
