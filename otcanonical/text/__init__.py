"""Text as people and codes write it: encodings, numbers and the headers of tables."""
