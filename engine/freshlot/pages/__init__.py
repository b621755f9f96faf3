"""Documents for people: their parts, their charts, and the files that they become."""
