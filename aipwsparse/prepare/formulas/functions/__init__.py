"""The transforms that a formula may call without `context`."""
