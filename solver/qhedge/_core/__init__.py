"""What every layer needs: errors, the checks of arguments, and estimates of work."""
