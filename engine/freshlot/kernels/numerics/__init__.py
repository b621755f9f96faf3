"""The mathematics that knows no model."""
