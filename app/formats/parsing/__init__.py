"""From bytes to text, documents, tables and amounts, whatever the file is about."""
