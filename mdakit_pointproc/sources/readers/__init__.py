"""Files and objects to blocks of coordinates."""
