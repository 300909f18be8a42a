"""DVC's stages. Each has its script, its params and the code that only it uses."""
