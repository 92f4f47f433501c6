"""Escudie, Sabatelli and Dibangoye, "ε-Optimally Solving Zero-Sum POSGs"."""

from papers.posg.figures import figure_5, figure_7
from papers.posg.tables import table_1, table_2, table_3

ITEMS = table_1, figure_5, figure_7, table_2, table_3
