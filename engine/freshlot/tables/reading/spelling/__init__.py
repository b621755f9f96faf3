"""Numbers, lists, dates and codes as people write them. Whole columns in and out."""
