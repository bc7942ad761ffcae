"""The forward search for terms, curves and products that explain the outcome or the response."""
