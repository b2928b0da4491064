"""The methods of pricing: a folder for each, behind one interface."""
