"""The terms in which any table's columns are declared, and the columns that many tables have."""
