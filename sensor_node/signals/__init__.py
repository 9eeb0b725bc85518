"""The stages that turn each 2 s of samples into vitals."""
