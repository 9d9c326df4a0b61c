"""Options on one asset: contracts as model-free pieces, and one file or folder a method."""
