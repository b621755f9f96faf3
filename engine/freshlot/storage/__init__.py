"""Files on a disk or in object storage: finding them, and replacing them whole."""
