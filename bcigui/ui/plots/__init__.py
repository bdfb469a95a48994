"""The window's plots: pyqtgraph views, and the panels that they are made of."""
