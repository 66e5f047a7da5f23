"""Putting cells on rows and sites, and checking that they are."""
