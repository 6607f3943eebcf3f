"""Other tools' files, to read and to write."""
