"""Demand and spoilage, estimated from records."""
