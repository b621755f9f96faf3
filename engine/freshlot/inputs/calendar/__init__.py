"""The calendar: its rows, whom each is about, and the arrays that kernels read."""
