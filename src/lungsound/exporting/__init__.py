"""A model as one ONNX file. Each part is written out again in ONNX's operators, since a traced
network could not cut a recording of any length as `predict` does. `check` compares the two.
"""
