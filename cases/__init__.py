"""The data model: its schema, validation, readers, importers and the built-in cases."""
