"""Spectra, ERD, ERP, r² and signal quality."""
