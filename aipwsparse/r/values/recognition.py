"""Recognise rpy2's objects without importing it."""


def is_r_object(value: object) -> bool:
    return type(value).__module__.startswith("rpy2")
