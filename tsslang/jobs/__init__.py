"""What the command and the Python API share: load a model, solve it under a time limit, save the answer."""
