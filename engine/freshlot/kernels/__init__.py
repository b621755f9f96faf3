"""Arrays in, arrays out. All compiled code is here, and none of it knows a file."""
