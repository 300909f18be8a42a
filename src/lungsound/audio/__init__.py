"""Reading, segmenting, spectrum correction, the front end and augmentation."""
