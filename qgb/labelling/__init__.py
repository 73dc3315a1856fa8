"""From a user's table to a model to keep, and from that model to labelled rows."""
