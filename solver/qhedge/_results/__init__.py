"""What pricing returns: quotes, their measures, and tabulated surfaces with their storage."""
