"""The workflow's steps: each reads a study and earlier results, and writes its own files."""
