"""The hosts: namespaces, their devices and their processes. Nothing here knows of the air."""
