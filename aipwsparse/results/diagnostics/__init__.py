"""Tables that help to judge a fit."""
