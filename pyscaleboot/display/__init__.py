"""How results are shown: tables, cells, text layout and what all plots share."""
