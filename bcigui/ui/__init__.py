"""The window, the stage and the report. Only this package imports Qt."""
