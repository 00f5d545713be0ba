"""Puts a fault into words, and answers the request that has it."""
