"""The morning's tasks: what each store's staff should count, and take off the shelf."""
