"""Any file or frame, read as the columns that a layout asks for."""
