"""pyqtgraph items: one for each kind of panel in `bcigui.analysis.figures`."""
