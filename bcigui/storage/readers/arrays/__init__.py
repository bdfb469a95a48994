"""Arrays in MATLAB and NumPy files, whatever they are called and however they are laid out."""
