"""The catalogue: opened, screened, and loaded into blocks for the models."""
