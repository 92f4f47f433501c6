"""Shells and pictures for walks that are cut short."""
