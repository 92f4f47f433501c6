"""Gymnasium, vector and PettingZoo shells over a model, and their rendering."""
