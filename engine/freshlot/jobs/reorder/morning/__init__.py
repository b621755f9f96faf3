"""The morning's tasks: what each store's staff should count, reduce, and take off the shelf."""
