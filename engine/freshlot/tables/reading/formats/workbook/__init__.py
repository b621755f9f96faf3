"""Excel and OpenDocument workbooks. calamine reads the cells, by way of fastexcel."""
