"""Reviewing a document as its author wrote it."""
