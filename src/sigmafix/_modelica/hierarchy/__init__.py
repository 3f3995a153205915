"""The model as its author wrote it: components, classes and their text, behind the flat names and equations."""
