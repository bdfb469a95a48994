"""What the guard notices: failing electrodes, disturbances and a changed signal."""
