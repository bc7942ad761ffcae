"""A table in; checked arrays and a timeline out. Nothing here knows a model."""
