"""The formats of map files. Each is read into the same `Contents`."""
