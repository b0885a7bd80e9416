"""What all plots share: figures, colours, spacing and editable text."""
