"""The window's plots, all pyqtgraph views. `panels` holds the items that they are made of."""
