"""Live plots and figures, drawn with QPainter."""
